"""Three design problems from the RE suite (Tanabe and Ishibuchi, arXiv:2009.12867).

Their true fronts are unknown.
"""

from math import sqrt

from adaw._core.checks import Array
from adaw.problems.base import built_in

ROOT2 = sqrt(2)


def re21(x: Array, f: Array) -> None:
    """A four-bar truss (Cheng and Li): volume and joint displacement."""
    a, b, c, d = x[:4]
    f[0] = 200 * (2 * a + ROOT2 * b + sqrt(c) + d)
    f[1] = 0.01 * (2 / a + 2 * ROOT2 / b - 2 * ROOT2 / c + 2 / d)


# fmt: off
def re34(x: Array, f: Array) -> None:
    """Vehicle crashworthiness (Liao et al.): mass, deceleration and toe-board intrusion."""
    a, b, c, d, e = x[:5]
    f[0] = 1640.2823 + 2.3573285*a + 2.3220035*b + 4.5688768*c + 7.7213633*d + 4.4559504*e
    f[1] = (6.5856 + 1.15*a - 1.0427*b + 0.9738*c + 0.8364*d - 0.3695*a*d + 0.0861*a*e
            + 0.3628*b*d - 0.1106*a*a - 0.3437*c*c + 0.1764*d*d)
    f[2] = (-0.0551 + 0.0181*a + 0.1024*b + 0.0421*c - 0.0073*a*b + 0.024*b*c - 0.0118*b*d
            - 0.0204*c*d - 0.008*c*e - 0.0241*b*b + 0.0109*d*d)


def re37(x: Array, f: Array) -> None:
    """A rocket injector (Vaidyanathan et al.): two temperatures and the combustion length."""
    a, b, c, d = x[:4]
    f[0] = (0.692 + 0.477*a - 0.687*b - 0.080*c - 0.0650*d - 0.167*a*a - 0.0129*a*b + 0.0796*b*b
            - 0.0634*a*c - 0.0257*b*c + 0.0877*c*c - 0.0521*a*d + 0.00156*b*d + 0.00198*c*d
            + 0.0184*d*d)
    f[1] = (0.153 - 0.322*a + 0.396*b + 0.424*c + 0.0226*d + 0.175*a*a + 0.0185*a*b - 0.0701*b*b
            - 0.251*a*c + 0.179*b*c + 0.0150*c*c + 0.0134*a*d + 0.0296*b*d + 0.0752*c*d
            + 0.0192*d*d)
    f[2] = (0.370 - 0.205*a + 0.0307*b + 0.108*c + 1.019*d - 0.135*a*a + 0.0141*a*b + 0.0998*b*b
            + 0.208*a*c - 0.0301*b*c - 0.226*c*c + 0.353*a*d - 0.0497*c*d - 0.423*d*d
            + 0.202*a*a*b - 0.281*a*a*c - 0.342*a*b*b - 0.245*b*b*c + 0.281*b*c*c - 0.184*a*d*d
            - 0.281*a*b*c)
# fmt: on


PROBLEMS = {
    "RE21": lambda *_: built_in("RE21", re21, [(1, 3), (ROOT2, 3), (ROOT2, 3), (1, 3)], 2),
    "RE34": lambda *_: built_in("RE34", re34, [(1, 3)] * 5, 3),
    "RE37": lambda *_: built_in("RE37", re37, [(0, 1)] * 4, 3),
}
