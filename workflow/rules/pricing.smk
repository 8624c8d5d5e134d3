# The rules about alphas.
