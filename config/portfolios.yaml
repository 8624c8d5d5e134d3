# The 25 size × book-to-market portfolios of four regions, value-weighted and in US dollars.
# Everything comes from the French library: it needs a connection, but no account or manual step.
study: portfolios
start: 1995-01-01
end: 2023-11-30

# The files list every weekday, holidays included. So `sessions` names each region's real trading
# days, the calendar keeps those that all share, and returns and factors are compounded in between.
calendar: common
factor_alignment: compound

regions:
  North America:
    returns: {french: North_America_25_Portfolios_ME_BE-ME_daily}
    factors: {french: North_America_3_Factors_Daily}
    sessions: XNYS
  Europe:
    returns: {french: Europe_25_Portfolios_ME_BE-ME_daily}
    factors: {french: Europe_3_Factors_Daily}
    sessions: [XLON, XETR]
  Japan:
    returns: {french: Japan_25_Portfolios_ME_BE-ME_daily}
    factors: {french: Japan_3_Factors_Daily}
    sessions: traded # the calendar XTKS starts only in 1997
  Asia Pacific:
    returns: {french: Asia_Pacific_ex_Japan_25_Portfolios_ME_BE-ME_daily}
    factors: {french: Asia_Pacific_ex_Japan_3_Factors_Daily}
    sessions: [XASX, XHKG]

model: {ranks: [2, 1], lags: 1}
