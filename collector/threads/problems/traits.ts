import { appendTo } from '../../../protocol/append-to.ts'
import { compareText } from '../../reconstruct/stages/compare.ts'
import type { Trait } from './schemas.ts'

/** What threads are compared by. */
export interface Traits {
  protocol: string
  protocol_version: string
  handlers: string[]
  endpoint_origin: string[]
  tags: Record<string, string>
  releases: string[]
  replica_handler: string[]
  replica_instance: string[]
}

export const TRAIT_COLUMNS =
  'protocol, protocol_version, handlers, endpoint_origin, tags, releases, replica_handler, replica_instance'

const LEAST_THREADS = 3
const LEAST_SHARE = 0.6
const LEAST_GAP = 0.3
const MAX_TRAITS = 4

function countsIn(threads: Traits[], groupOf: (handler: string) => string): Map<string, number> {
  const counts = new Map<string, number>()
  for (const { protocol, protocol_version: version, handlers, endpoint_origin: endpoints, tags, releases } of threads) {
    const keys = [
      ...(protocol ? [`protocol ${protocol}/${version}`] : []),
      ...handlers.map((handler) => `agent ${groupOf(handler)}`),
      ...endpoints.map((endpoint) => `endpoint ${endpoint}`),
      ...releases.map((release) => `release ${release}`),
      ...Object.entries(tags).map(([name, value]) => `tag ${name}=${value}`),
    ]
    for (const key of new Set(keys)) counts.set(key, (counts.get(key) ?? 0) + 1)
  }
  return counts
}

/** Gives the function that finds what most of a problem's threads have, and far fewer of these healthy ones. */
export function comparingWith(
  healthy: Traits[],
  groupOf: (handler: string) => string,
): (troubled: Traits[]) => Trait[] {
  const byProtocol = new Map<string, Traits[]>()
  for (const thread of healthy) appendTo(byProtocol, thread.protocol, thread)
  const baselines = [...byProtocol].map(([protocol, threads]) => ({
    protocol,
    size: threads.length,
    counts: countsIn(threads, groupOf),
  }))
  const total = (some: typeof baselines, read: (one: (typeof baselines)[number]) => number): number =>
    some.reduce((sum, one) => sum + read(one), 0)

  return (troubled) => {
    if (troubled.length < LEAST_THREADS || healthy.length < LEAST_THREADS) return []
    const alike = baselines.filter(({ protocol }) => troubled.some((thread) => thread.protocol === protocol))
    const compared = total(alike, ({ size }) => size) < LEAST_THREADS ? baselines : alike
    const size = total(compared, (one) => one.size)
    return [...countsIn(troubled, groupOf)]
      .map(([key, count]): Trait => {
        const kind = key.slice(0, key.indexOf(' ')) as Trait['kind']
        const healthyShare = total(compared, ({ counts }) => counts.get(key) ?? 0) / size
        return { kind, value: key.slice(kind.length + 1), share: count / troubled.length, healthyShare }
      })
      .filter(({ share, healthyShare }) => share >= LEAST_SHARE && share - healthyShare >= LEAST_GAP)
  }
}

/** The most telling traits, each by the baseline that it differs from most. */
export function mostTelling(traits: Trait[]): Trait[] {
  return traits
    .toSorted((a, b) => b.share - b.healthyShare - (a.share - a.healthyShare) || compareText(a.value, b.value))
    .filter(
      (trait, index, all) => all.findIndex(({ kind, value }) => kind === trait.kind && value === trait.value) === index,
    )
    .slice(0, MAX_TRAITS)
}

/** The release that nearly all of a problem's threads have, and hardly any had before it. */
export function releaseAmong(sinceBefore: Trait[]): string | null {
  const isNew = ({ kind, share, healthyShare }: Trait): boolean =>
    kind === 'release' && share >= 0.9 && healthyShare <= 0.2
  return sinceBefore.find(isNew)?.value ?? null
}

/** Gives the function that names the replica in which all of a problem's threads went wrong, if others are healthy. */
export function loneReplicaAmong(
  healthy: Traits[],
  groupOf: (handler: string) => string,
): (handler: string, instances: string[]) => string | null {
  const replicas = new Map<string, Set<string | undefined>>()
  for (const { replica_handler: handlers, replica_instance: instances } of healthy) {
    for (const [index, name] of handlers.map(groupOf).entries())
      replicas.set(name, (replicas.get(name) ?? new Set()).add(instances[index]))
  }
  return (handler, [instance, second]) => {
    const hasOthers = [...(replicas.get(handler) ?? [])].some((other) => other !== instance)
    return instance && second === undefined && hasOthers ? instance : null
  }
}
