"""One small model in both formats. It has every kind of row and bound."""

MPS = """\
* A comment
NAME          workshop
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 G  staff
 E  balance
 E  band
 L  paint
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    chairs    profit               3   wood                 2
    chairs    staff                1   band                 1
    tables    profit               5   wood                 4
    tables    paint              1.5
    MARKER    'MARKER'                 'INTEND'
    hired     profit              -2   staff                3
    stock     profit            -0.5   balance              1
    debt      balance              1   band                -1
    shift     profit               1   paint                1
RHS
    rhs       wood                11   staff                4
    rhs       balance              2   profit             -10
    rhs       band                 3   paint                4
RANGES
    range     band                -2   paint                3
BOUNDS
 UP bound     chairs               4
 PL bound     tables
 BV bound     hired
 LO bound     stock               -1
 FR bound     debt
 FX bound     shift              0.5
ENDATA
"""

LP = """\
\\ A comment
Maximize
 profit: 3 chairs + 5tables - 2 hired
   - .5 stock + 0 debt + shift + 10
Subject To
 wood: chairs + 4 tables + chairs <= 11
 staff: chairs + 3 hired + 1 >= 5
 balance: stock + debt = 2
 band: 1 <= chairs - debt <= 3
 paint: 4 >= 1.5 tables + shift >= 1
Bounds
 chairs <= 4
 -1 <= stock <= +inf
 debt free
 shift = 0.5
General
 chairs tables
Binaries
 hired
End
"""
