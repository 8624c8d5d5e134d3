from ._exposures import ExposureTest as ExposureTest
from ._latent_table import latent_table as latent_table
from ._sign_flip import LatentTest as LatentTest
from ._sign_flip import sign_flip_test as sign_flip_test
