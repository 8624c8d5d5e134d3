# One market: 169 large US stocks and the five factors of Fama and French. It needs the `yahoo`
# extra and a connection, but no account or manual step. The stocks are recent survivors.
study: market
start: 2018-01-01
end: 2023-11-30

market:
  prices: {yahoo: true}
  factors: {french: F-F_Research_Data_5_Factors_2x3_daily}
universe: {file: ../data/universe.csv, where: {region: US}} # the tickers and their industries
excess_returns: true
