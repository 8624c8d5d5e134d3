# The design of Hui, Zhang and Huang (2024) on free data: the ten largest stocks of 14 industries
# in five regions. Needs the `yahoo` extra, a connection and one file that you download yourself
# (see the hint below). docs/data.md has the details.
study: stocks
start: 2018-01-01
end: 2023-11-30
universe: ../data/universe.csv
stocks_per_industry: 10
short_industry: trim # in case Yahoo lacks too many tickers of one industry
calendar: CNM

# As in the paper, prices stay in local currency while the regional factors are in dollars.
# To convert them, uncomment `fx`. The mainland's factors are local, so it needs none.
regions:
  CNM:
    prices: {yahoo: true}
    factors:
      file: ../data/raw/fivefactor_daily.csv
      units: decimal
      hint: >-
        The mainland factors have no stable address, so get them by hand. (1) Open
        https://sf.cufe.edu.cn/kydt/kyjg/zgzcglyjzx/xzzq.htm, the download page (下载专区) of the
        School of Finance, Central University of Finance and Economics. (2) Follow the newest
        five-factor link (五因子数据), download its attachment (附件) and unpack it. (3) Copy
        three_four_five_factor_daily/fivefactor_daily.csv, unchanged, to the path named here. Its
        first line starts with trddy,mkt_rf,smb,hml.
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
