from ._csv import read_table as read_table
from ._csv import write_table as write_table
