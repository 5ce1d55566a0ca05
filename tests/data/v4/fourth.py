import adaw

line = adaw.Problem(lambda x: (x[0], 1 - x[0]), [(0, 1)], n_obj=2)
