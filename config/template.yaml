# A factorgrid study. `factorgrid check study.yaml` shows how each file is read, and
# `factorgrid run study.yaml` runs it. Paths start from this file's folder.
study: my-study # results go to results/my-study/
start: 2018-01-01 # both days are included
end: 2023-11-30

# One entry a region. Give `prices` or `returns`: a CSV, Excel or Parquet file (wide or long), or a
# folder with a file a stock. Give `factors` as a file, or as a data set of the French library.
regions:
  US:
    prices: data/us.csv
    factors: {french: F-F_Research_Data_Factors_daily}
  JP:
    prices: data/jp.csv
    factors: {french: Japan_3_Factors_Daily}
    # fx: {fred: DEXJPUS} # turns yen into dollars, the currency of these factors
  # UK:
  #   returns: {file: data/uk.csv, units: percent, dayfirst: true} # settles an ambiguous file
  #   factors: data/uk_factors.csv

# For one file of portfolios, write a grid in place of `regions` and `universe`:
# grid: {returns: data/portfolios.csv, shape: [5, 5], sides: [size, book-to-market]}
# factors: data/factors.csv # shared by all columns; leave it out to fit the pure model alone

# A table of region, ticker, industry and, optionally, market_cap. Without it, the rows are the
# names that all regions share.
universe: data/universe.csv

# The rest shows the defaults.
factor_names: [Mkt-RF, SMB, HML]
excess_returns: false # true subtracts the factor file's risk-free rate
stocks_per_industry: 10
# exclude: [7564.T] # series that you know to be faulty
# max_missing: 0.05 # drop a stock that lacks more than this share of its market's sessions
short_industry: error # or trim: cut an industry to the smallest count of any region
calendar: common # or union, a region's name, or an exchange code such as XSHG
factor_alignment: ffill # or compound: over the same span as the stock's return

model:
  ranks: [2, 1] # latent row and column factors; or auto, or validate
  lags: 1
  # The paper's method; or whitened, itopup, tipup, itipup, alpha_pca, projected, huber, likelihood
  method: autocov
  exposures: common # one A for all regions, as in the paper; or column, for an A in each
  missing: raise # gaps take the last price; impute estimates around them, and keeps late listings

groups:
  count: 4
  method: ward # or kmeans, threshold

evaluation:
  holdout: 0.2 # the share of days, at the end, that is scored but not fitted
  # ranks: [[2, 1], [5, 1], [10, 1]]
  # rolling: {window: 500, step: 60, expanding: false}
