import { compareText } from '../../reconstruct/stages/compare.ts'
import type { Trait } from './schemas.ts'

/** What threads are compared by. */
export interface Traits {
  protocol: string
  protocol_version: string
  handlers: string[]
  endpoint_origin: string[]
  tags: Record<string, string>
}

export const TRAIT_COLUMNS = 'protocol, protocol_version, handlers, endpoint_origin, tags'

const LEAST_THREADS = 3
const LEAST_SHARE = 0.6
const LEAST_GAP = 0.3
const MAX_TRAITS = 4

function sharesIn(threads: Traits[], groupOf: (handler: string) => string): Map<string, number> {
  const counts = new Map<string, number>()
  for (const { protocol, protocol_version: version, handlers, endpoint_origin: endpoints, tags } of threads) {
    const keys = [
      ...(protocol ? [`protocol ${protocol}/${version}`] : []),
      ...handlers.map((handler) => `agent ${groupOf(handler)}`),
      ...endpoints.map((endpoint) => `endpoint ${endpoint}`),
      ...Object.entries(tags).map(([name, value]) => `tag ${name}=${value}`),
    ]
    for (const key of new Set(keys)) counts.set(key, (counts.get(key) ?? 0) + 1)
  }
  return new Map([...counts].map(([key, count]) => [key, count / threads.length]))
}

/** Gives the function that finds what most of a problem's threads have, and far fewer of these healthy ones. */
export function comparingWith(
  healthy: Traits[],
  groupOf: (handler: string) => string,
): (troubled: Traits[]) => Trait[] {
  const baselines = new Map<string, Map<string, number>>()
  return (troubled) => {
    if (troubled.length < LEAST_THREADS || healthy.length < LEAST_THREADS) return []
    const protocols = [...new Set(troubled.map(({ protocol }) => protocol))].sort()
    let baseline = baselines.get(protocols.join())
    if (!baseline) {
      const alike = healthy.filter(({ protocol }) => protocols.includes(protocol))
      baselines.set(protocols.join(), (baseline = sharesIn(alike.length < LEAST_THREADS ? healthy : alike, groupOf)))
    }
    return [...sharesIn(troubled, groupOf)]
      .map(([key, share]): Trait => {
        const kind = key.slice(0, key.indexOf(' ')) as Trait['kind']
        return { kind, value: key.slice(kind.length + 1), share, healthyShare: baseline.get(key) ?? 0 }
      })
      .filter(({ share, healthyShare }) => share >= LEAST_SHARE && share - healthyShare >= LEAST_GAP)
      .sort((a, b) => b.share - b.healthyShare - (a.share - a.healthyShare) || compareText(a.value, b.value))
      .slice(0, MAX_TRAITS)
  }
}
