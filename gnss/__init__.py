from gnss.errors import *
from gnss.service.engine import run, compare
