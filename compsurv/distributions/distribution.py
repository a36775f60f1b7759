from compsurv.distributions.functions import Functions
class Distribution(Functions):
    pass
