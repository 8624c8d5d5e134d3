from ._alphas import AlphaTables as AlphaTables
