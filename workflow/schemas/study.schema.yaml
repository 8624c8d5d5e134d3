$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  A factorgrid study; docs/study-file.md explains each key. The defaults here are the ones in use,
  and a `title` is what an error message says the value must be.

$defs:
  units: &units {type: string, enum: [percent, decimal]}
  text: &text {type: string, minLength: 1}
  count: &count {type: integer, minimum: 1, maximum: 1000000}
  names: &names {type: array, items: *text, maxItems: 100000}
  url: &url {type: string, pattern: "^https?://", title: "an address that starts with http:// or https://"}
  pair: &pair
    title: a pair [row factors, column factors]
    type: array
    items: {type: integer, minimum: 0, maximum: 1000000}
    minItems: 2
    maxItems: 2
  source: &source
    title: "a path, or a mapping such as {french: <data set>}"
    type: [string, object]
    minLength: 1
    additionalProperties: false
    properties:
      file: *text
      french: *text
      url: *url
      fred: *text
      own_market: {type: string, enum: [equal]}
      yahoo: {type: boolean, const: true, title: "true"}
      hint: *text
      quote: {type: string, enum: [local_per_usd, usd_per_local]}
      units: *units
      dayfirst: {type: boolean}
      column: *text
      date_column: *text
      name_column: *text
      row_labels: *text
      column_labels: *text
      duplicates: {type: string, enum: [error, first, last]}
      encoding: *text
      decimal: {type: string, enum: [".", ","], title: '"." or ","'}
      timezone: *text
      sheet: {type: [integer, string], maximum: 1000000}
      table: {type: [integer, string], maximum: 1000000}
      member: *text
      where: {type: object}
      size_limit: {type: [integer, string], maximum: 1000000000000000000}
      layout: {type: string, enum: [wide, long, single]}
      log_returns: {type: boolean}
      header: {type: array, maxItems: 150000, items: *text}
      names: {type: object, additionalProperties: *text}
      repair: {type: boolean}

type: object
additionalProperties: false
properties:
  study: *text
  demo: {type: boolean, default: false}
  simulated: {type: boolean, default: false}
  start: *text
  end: *text
  regions:
    title: a mapping from each region's name to its prices and factors
    type: object
    minProperties: 1
    maxProperties: 1000
    additionalProperties: &region
      type: object
      additionalProperties: false
      properties: &market
        prices: *source
        returns: *source
        factors: &factors
          <<: *source
          type: [string, object, array]
          items: *source
          minItems: 1
          maxItems: 100
        fx:
          <<: *source
          patternProperties: {"^[A-Z]{3}$": *source}
        sessions:
          title: an exchange code such as XTKS, traded, full, or a list of them
          type: [string, array]
          minLength: 1
          items: *text
          maxItems: 100
        units:
          title: "percent, decimal, or {returns: ..., factors: ...}"
          type: [string, object]
          pattern: ^(percent|decimal)$
          additionalProperties: false
          properties: {returns: *units, factors: *units}
  market: *region
  grid:
    type: object
    additionalProperties: false
    properties:
      <<: *market
      values: *source
      shape:
        title: a pair [rows, columns], such as [10, 10]
        type: array
        items: *count
        minItems: 2
        maxItems: 2
      sides:
        title: two different names, such as [size, book-to-market]
        type: array
        items: *text
        minItems: 2
        maxItems: 2
        uniqueItems: true
        default: [row, column]
  factors: *factors
  universe: *source
  factor_names:
    title: all, or a list of different names such as [Mkt-RF, SMB, HML]
    type: [array, string]
    pattern: ^all$
    items: *text
    maxItems: 1000
    uniqueItems: true
    default: [Mkt-RF, SMB, HML]
  excess_returns: {type: boolean, default: false}
  french_library: *url
  cache: *text
  stocks_per_industry:
    <<: *count
    title: all, or a whole number of at least 1
    type: [integer, string]
    pattern: ^all$
    default: 10
  max_missing: {type: number, minimum: 0, maximum: 1, title: "a share from 0 to 1, such as 0.05"}
  short_industry: {type: string, enum: [error, trim], default: error}
  exclude:
    <<: *names
    title: "a list of series in [brackets], or such a list for each region"
    type: [array, object]
    additionalProperties: *names
  extreme_returns:
    title: "a mapping such as {above: 1, below: -0.5, action: clip}"
    type: object
    additionalProperties: false
    properties:
      above: {type: number, exclusiveMinimum: 0}
      below: {type: number, minimum: -1, exclusiveMaximum: 0, title: "between -1 and 0, such as -0.5 for -50%"}
      action: {type: string, enum: [clip, drop], default: clip}
  clean: {type: boolean, default: false}
  calendar: {<<: *text, default: common}
  frequency: {type: string, enum: [daily, weekly, monthly]}
  weekly_dates: {type: string, enum: [start, end]}
  factor_alignment: {type: string, enum: [ffill, compound], default: ffill}
  variants:
    title: "a mapping from each variant's name to the keys that it changes"
    type: object
    maxProperties: 50
    additionalProperties: {type: object}
  seed: {type: integer, minimum: 0, maximum: 1000000000000000000, default: 0}
  model:
    type: object
    default: {}
    additionalProperties: false
    properties:
      select: {type: boolean, default: false}
      ranks:
        <<: *pair
        title: a pair [row factors, column factors], auto or validate
        type: [array, string]
        pattern: ^(auto|validate)$
        default: [2, 1]
      max_ranks: {<<: *pair, items: *count}
      lags: {<<: *count, maximum: 10000, default: 1}
      method: &method
        type: string
        enum: [autocov, whitened, itopup, tipup, itipup, alpha_pca, projected, huber, likelihood]
        default: autocov
      alpha: {type: number, minimum: -1, default: 0}
      iterate: {type: boolean, default: false}
      missing: {type: string, enum: [raise, impute, pairwise], default: raise}
      intercept: {type: boolean, default: false}
      exposures: {type: string, enum: [common, column], default: common}
      row_groups: {type: string, enum: [industry]}
  groups:
    type: object
    default: {}
    additionalProperties: false
    properties:
      count: {<<: *count, default: 4}
      method: {type: string, enum: [ward, kmeans, threshold], default: ward}
  figures:
    type: object
    default: {}
    additionalProperties: false
    properties:
      width: {type: number, minimum: 3, maximum: 12, default: 6.5, title: "from 3 to 12 inches"}
      font: *text
      greyscale: {type: boolean, default: false}
  tables:
    type: object
    default: {}
    additionalProperties: false
    properties:
      stars: {type: boolean, default: false}
      currency: *text
  evaluation:
    type: object
    default: {}
    additionalProperties: false
    properties:
      ranks: {type: array, items: *pair, minItems: 1, maxItems: 1000, title: "a list of pairs, such as [[2, 1], [5, 1]]"}
      holdout: {type: number, minimum: 0, exclusiveMaximum: 1, default: 0.2}
      candidates: {type: array, items: *method, minItems: 1, uniqueItems: true}
      backtest:
        type: object
        default: {}
        additionalProperties: false
        properties:
          window: {<<: *count, minimum: 12}
          step: *count
      rolling:
        type: object
        default: {}
        additionalProperties: false
        properties:
          window: {<<: *count, minimum: 5}
          step: *count
          expanding: {type: boolean, default: true}
  inference:
    type: object
    default: {}
    additionalProperties: false
    properties:
      draws: {<<: *count, minimum: 19, default: 999}
      bootstrap: {<<: *count, minimum: 19, maximum: 100000, default: 100}
      block: *count
      bandwidth: {<<: *count, minimum: 0}
  simulation:
    type: object
    default: {}
    additionalProperties: false
    properties:
      runs: {<<: *count, minimum: 2, maximum: 100000, default: 200}
      quick: {type: boolean, default: false}
      fixed_loadings: {type: boolean, default: false}
      factors: {<<: *count, maximum: 100, default: 5}
      methods: {type: array, items: *method, minItems: 1, uniqueItems: true, default: [autocov]}
