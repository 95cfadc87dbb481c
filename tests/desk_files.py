"""An invented file in the layout of ISDA's interest rate curves."""


def isda_xml(five_years=0.0045):
    def point(tenor, maturity, rate):
        return (
            f"<curvepoint><tenor>{tenor}</tenor><maturitydate>{maturity}</maturitydate>"
            f"<parrate>{rate}</parrate></curvepoint>"
        )

    start = (
        "<snaptime>2012-03-14T07:00:00.000Z</snaptime><spotdate>2012-03-19</spotdate>"
        "<calendars><calendar>TYO</calendar></calendars>"
    )
    return f"""<?xml version="1.0" standalone="yes"?>
<interestRateCurve><effectiveasof>2012-03-15</effectiveasof><currency>JPY</currency>
<baddayconvention>M</baddayconvention><deposits><daycountconvention>ACT/360</daycountconvention>
{start}{point("6M", "2012-09-19", 0.0003)}</deposits><swaps>{start}
<fixeddaycountconvention>ACT/365</fixeddaycountconvention>
{point("2Y", "2014-03-19", 0.0004)}
{point("5Y", "2017-03-19", five_years)}
<fixedpaymentfrequency>6M</fixedpaymentfrequency></swaps></interestRateCurve>
"""
