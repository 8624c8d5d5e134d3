# The 10 × 10 portfolios by size and book-to-market, monthly and value-weighted, over the years that
# Wang, Liu and Chen (2019) study. Both files come from the French library, which needs no account.
study: size-value
start: 1964-01-01
end: 2015-12-31

grid:
  returns: {french: 100_Portfolios_10x10}
  shape: [10, 10] # the file's series in order, row by row
  sides: [size, book-to-market] # from small to big, and from low to high

factors: {french: F-F_Research_Data_Factors}
factor_names: [Mkt-RF]
excess_returns: true

# Four portfolios are empty in some years. A grid leaves such gaps open and estimates around them.
model: {ranks: [2, 2], lags: 1}
evaluation: {ranks: [[1, 1], [2, 1], [2, 2], [3, 2], [3, 3], [4, 4]]}
