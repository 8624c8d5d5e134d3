# The rules about the fit as a risk model.
