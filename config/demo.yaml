# The default study. All its data are simulated: a rule writes raw files for five regions, which
# then take the same steps as real ones. `factorgrid init` writes a study file for your own data.
study: demo
demo: true
start: 2018-01-01
end: 2023-11-30
calendar: CNM
model: {ranks: [2, 1], lags: 1}
