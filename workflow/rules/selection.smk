# The rules about the model that validation selects.
