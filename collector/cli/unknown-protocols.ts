import { builtInProtocols } from '../../protocol/catalogue/built-in.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { DIDCOMM_PREFIX, fold, parseTypeUri } from '../../protocol/type-uri.ts'
import type { Config } from '../base/config/config.ts'
import { protocolPattern } from '../features/alerts/conditions/filter.ts'

/** Levenshtein's: the fewest characters to add, drop or replace. */
function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index)
  for (let at = 0; at < from.length; at++) {
    const next = [at + 1]
    for (let index = 0; index < to.length; index++) {
      const [diagonal = 0, above = 0] = row.slice(index, index + 2)
      next.push(Math.min(diagonal + Number(from[at] !== to[index]), above + 1, (next[index] ?? 0) + 1))
    }
    row = next
  }
  return row[to.length] ?? 0
}

function nearest(given: string, names: string[]): string | undefined {
  const wanted = fold(given).replaceAll('*', '')
  // Part of a name, such as `proof`, counts as a little over one slip.
  const distances = names
    .map(fold)
    .map((name) => Math.min(editDistance(wanted, name), name.includes(wanted) ? 1.5 : Infinity))
  return names[distances.indexOf(Math.min(...distances))]
}

/** Each version of each protocol, under the name that its threads go by. */
function knownProtocols(own: Config['protocols']): { name: string; version: string }[] {
  const catalogue = createCatalogue(own)
  return [...builtInProtocols, ...own].flatMap(({ prefix = DIDCOMM_PREFIX, name, versions }) =>
    versions.map((version) => {
      const type = parseTypeUri(`${prefix}${name}/${version}/message`)
      return { name: type ? catalogue.nameOf(type) : name, version }
    }),
  )
}

/**
 * A sentence for each protocol that `stall-after` or a rule names, and that the collector does not know. None is refused,
 * because agents may speak protocols that nobody has described.
 */
export function unknownProtocolWarnings(config: Pick<Config, 'stall-after' | 'alerts' | 'protocols'>): string[] {
  const known = knownProtocols(config.protocols)
  const names = known.map(({ name }) => name)
  const versioned = known.map(({ name, version }) => `${name}/${version}`)
  const warning = (place: string, given: string, choices: string[]): string =>
    `${place} names the protocol "${given}", which is not a known one. The nearest name is "${nearest(given, choices)}". ` +
    'If it is a protocol of your own, describe it under "protocols" in the config file.'

  const inStallAfter = Object.keys(config['stall-after'].byProtocolMs)
    .filter((given) => !names.includes(given))
    .map((given) => warning('stall-after', given, [...names, 'default']))
  const inRules = config.alerts.rules.flatMap((rule) => {
    const filters = [rule, ...('unless' in rule && rule.unless ? [rule.unless] : [])]
    return filters
      .flatMap((filter) => ('protocol' in filter && filter.protocol) || [])
      .filter((given) => !versioned.some((one) => new RegExp(protocolPattern([given])).test(one)))
      .map((given) => warning(`The rule "${rule.name}"`, given, given.includes('/') ? versioned : names))
  })
  return [...inStallAfter, ...inRules]
}
