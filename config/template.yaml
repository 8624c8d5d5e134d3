# A factorgrid study. `factorgrid check study.yaml` shows how each file is read, and
# `factorgrid run study.yaml` runs it. Paths start from this file's folder.
study: my-study # results go to results/my-study/

# One market: every stock for as long as it trades, every factor in the file, and the model that
# validation selects. Give `prices` or `returns`: a CSV, Excel or Parquet file (wide or long), or a
# folder with a file for each stock.
market:
  prices: data/prices.csv
  factors: data/factors.csv
  # factors: {french: F-F_Research_Data_5_Factors_2x3_daily} # downloaded from the French library
  # factors: {own_market: equal} # the mean of your stocks, where no factors are published
  # returns: {file: data/returns.csv, units: percent, dayfirst: true} # settles an ambiguous file
clean: true # turns near-certain errors, such as a split of ten for one, into gaps and lists them

# All the rest is optional.
# universe: data/universe.csv # ticker and industry, by which the latent factors are named
# start: 2018-01-01 # both days are included
# end: 2023-11-30
# excess_returns: true # subtracts the factor file's risk-free rate
# factor_names: [Mkt-RF, SMB, HML]
# exclude: [GCI] # series that you know to be faulty
# model: {ranks: 5} # five latent factors
# frequency: monthly # compounds daily returns and factors; or weekly
# variants: {weekly: {frequency: weekly}, recent: {start: 2021-01-01}} # compared in one table

# For several regions, as in the paper, write this in place of `market`. The universe then has the
# columns region, ticker, industry and market_cap, and each industry gives its ten largest stocks.
# regions:
#   US: {prices: data/us.csv, factors: {french: F-F_Research_Data_Factors_daily}}
#   JP: {prices: data/jp.csv, factors: {french: Japan_3_Factors_Daily}, fx: {fred: DEXJPUS}}

# For a grid of portfolios, or of any other numbers in a long file, write one of these instead.
# grid: {returns: data/portfolios.csv, shape: [5, 5], sides: [size, book-to-market]}
# grid: {values: {file: data/macro.csv, row_labels: country, column_labels: variable, column: value}}
