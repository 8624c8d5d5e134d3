$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  A factorgrid study; docs/study-file.md explains each key. The defaults here are the ones in use,
  and a `title` is what an error message says the value must be.

$defs:
  units: &units {type: string, enum: [percent, decimal]}
  text: &text {type: string, minLength: 1}
  count: &count {type: integer, minimum: 1}
  url: &url {type: string, pattern: "^https?://", title: "an address that starts with http:// or https://"}
  pair: &pair
    title: a pair [row factors, column factors]
    type: array
    items: {type: integer, minimum: 0}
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
      yahoo: {type: boolean, const: true, title: "true"}
      hint: *text
      quote: {type: string, enum: [local_per_usd, usd_per_local]}
      units: *units
      dayfirst: {type: boolean}
      column: *text
      date_column: *text
      name_column: *text
      duplicates: {type: string, enum: [error, first, last]}
      encoding: *text
      decimal: {type: string, enum: [".", ","], title: '"." or ","'}
      timezone: *text
      sheet: {type: [integer, string]}
      table: {type: [integer, string]}
      member: *text
      where: {type: object}
      size_limit: {type: [integer, string]}
      layout: {type: string, enum: [wide, long, single]}
      log_returns: {type: boolean}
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
    additionalProperties:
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
        fx: *source
        units:
          title: "percent, decimal, or {returns: ..., factors: ...}"
          type: [string, object]
          pattern: ^(percent|decimal)$
          additionalProperties: false
          properties: {returns: *units, factors: *units}
  grid:
    type: object
    additionalProperties: false
    properties:
      <<: *market
      shape:
        title: a pair [rows, columns] of whole numbers from 1 to 100,000
        type: array
        items: {type: integer, minimum: 1, maximum: 100000}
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
    title: a list of different names, such as [Mkt-RF, SMB, HML]
    type: array
    items: *text
    uniqueItems: true
    default: [Mkt-RF, SMB, HML]
  excess_returns: {type: boolean, default: false}
  french_library: *url
  cache: *text
  stocks_per_industry: {<<: *count, default: 10}
  max_missing: {type: number, minimum: 0, maximum: 1, title: "a share from 0 to 1, such as 0.05"}
  short_industry: {type: string, enum: [error, trim], default: error}
  calendar: {<<: *text, default: common}
  factor_alignment: {type: string, enum: [ffill, compound], default: ffill}
  seed: {type: integer, minimum: 0, default: 0}
  model:
    type: object
    default: {}
    additionalProperties: false
    properties:
      ranks:
        <<: *pair
        title: a pair [row factors, column factors], auto or validate
        type: [array, string]
        pattern: ^(auto|validate)$
        default: [2, 1]
      max_ranks: {<<: *pair, items: *count}
      lags: {<<: *count, default: 1}
      method: &method
        type: string
        enum: [autocov, whitened, itopup, tipup, itipup, alpha_pca, projected, huber]
        default: autocov
      alpha: {type: number, minimum: -1, default: 0}
      iterate: {type: boolean, default: false}
      missing: {type: string, enum: [raise, impute], default: raise}
      exposures: {type: string, enum: [common, column], default: common}
      row_groups: {type: string, enum: [industry]}
  groups:
    type: object
    default: {}
    additionalProperties: false
    properties:
      count: {<<: *count, default: 4}
      method: {type: string, enum: [ward, kmeans, threshold], default: ward}
  evaluation:
    type: object
    default: {}
    additionalProperties: false
    properties:
      ranks: {type: array, items: *pair, minItems: 1, title: "a list of pairs, such as [[2, 1], [5, 1]]"}
      holdout: {type: number, minimum: 0, exclusiveMaximum: 1, default: 0.2}
      candidates: {type: array, items: *method, minItems: 1, uniqueItems: true}
      backtest:
        type: object
        default: {}
        additionalProperties: false
        properties:
          window: {type: integer, minimum: 12}
          step: *count
      rolling:
        type: object
        default: {}
        additionalProperties: false
        properties:
          window: {type: integer, minimum: 5}
          step: *count
          expanding: {type: boolean, default: true}
  inference:
    type: object
    default: {}
    additionalProperties: false
    properties:
      draws: {type: integer, minimum: 19, default: 999}
      bootstrap: {type: integer, minimum: 19, default: 100}
      block: *count
      bandwidth: {type: integer, minimum: 0}
  simulation:
    type: object
    default: {}
    additionalProperties: false
    properties:
      runs: {type: integer, minimum: 2, default: 200}
      quick: {type: boolean, default: false}
      fixed_loadings: {type: boolean, default: false}
      factors: {<<: *count, default: 5}
      methods: {type: array, items: *method, minItems: 1, uniqueItems: true, default: [autocov]}
