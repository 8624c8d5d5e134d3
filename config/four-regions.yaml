# The design of Hui, Zhang and Huang (2024) without mainland China, whose factors the French library
# lacks: the ten largest stocks of 14 industries in four regions. It needs the `yahoo` extra and a
# connection, but no account or manual step. The example `stocks` adds the mainland.
study: four-regions
start: 2018-01-01
end: 2023-11-30
universe: ../data/universe.csv # each industry's stocks are listed largest first
stocks_per_industry: 10
short_industry: trim # in case Yahoo lacks too many tickers of one industry

# As in the paper, prices stay in local currency while the regional factors are in dollars.
# To convert them, uncomment `fx`.
regions:
  HK:
    prices: {yahoo: true}
    factors: {french: Asia_Pacific_ex_Japan_3_Factors_Daily}
    # fx: {fred: DEXHKUS}
  US:
    prices: {yahoo: true}
    factors: {french: F-F_Research_Data_Factors_daily}
  UK: # London lacks car makers and a tenth utility, so continental companies fill those rows
    prices: {yahoo: true}
    factors: {french: Europe_3_Factors_Daily}
    # fx: {GBP: {fred: DEXUSUK}, EUR: {fred: DEXUSEU}}
  JP:
    prices: {yahoo: true}
    factors: {french: Japan_3_Factors_Daily}
    # fx: {fred: DEXJPUS}

model: {ranks: [2, 1], lags: 1}
