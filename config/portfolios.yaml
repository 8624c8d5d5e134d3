# The 25 size × book-to-market portfolios of four regions, value-weighted and in US dollars.
# Everything comes from the French library: it needs a connection, but no account or manual step.
study: portfolios
start: 1995-01-01
end: 2023-11-30
calendar: common

regions:
  North America:
    returns: {french: North_America_25_Portfolios_ME_BE-ME_daily}
    factors: {french: North_America_3_Factors_Daily}
  Europe:
    returns: {french: Europe_25_Portfolios_ME_BE-ME_daily}
    factors: {french: Europe_3_Factors_Daily}
  Japan:
    returns: {french: Japan_25_Portfolios_ME_BE-ME_daily}
    factors: {french: Japan_3_Factors_Daily}
  Asia Pacific:
    returns: {french: Asia_Pacific_ex_Japan_25_Portfolios_ME_BE-ME_daily}
    factors: {french: Asia_Pacific_ex_Japan_3_Factors_Daily}

model: {ranks: [2, 1], lags: 1}
