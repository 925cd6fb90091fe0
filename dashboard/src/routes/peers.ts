import type { Endpoint } from '../../../collector/threads/totals/schemas.ts'

/** With more endpoints than this, only the busiest of the healthy ones keep a node. */
const FEW_PEERS = 8
const BUSIEST_KEPT = 3
/** More would make the graph too tall to read. */
const MOST_DRAWN = 12
/** Fewer unanswered threads are just people. */
const NOTABLE_UNANSWERED = 5

/** Worst first. */
const CONDITIONS = ['silent', 'unanswered', 'failing', 'healthy'] as const

export interface Peer extends Endpoint {
  condition: (typeof CONDITIONS)[number]
}

export interface SortedPeers {
  drawn: Peer[]
  /** In trouble, and too many for the graph. */
  overflow: Peer[]
  /** Small and healthy. */
  folded: Peer[]
}

function conditionOf({ endpoint, threads, answered, failed }: Endpoint, silent: Set<string>): Peer['condition'] {
  if (silent.has(endpoint)) return 'silent'
  if (threads - answered >= NOTABLE_UNANSWERED && 2 * answered < threads) return 'unanswered'
  return failed > 0 ? 'failing' : 'healthy'
}

/** `endpoints` come busiest first. `silent` are those that a firing alert names. */
export function sortPeers(endpoints: Endpoint[], silent: Set<string>): SortedPeers {
  const peers = endpoints
    .map((endpoint) => ({ ...endpoint, condition: conditionOf(endpoint, silent) }))
    .toSorted((a, b) => CONDITIONS.indexOf(a.condition) - CONDITIONS.indexOf(b.condition))
  if (peers.length <= FEW_PEERS) return { drawn: peers, overflow: [], folded: [] }
  const troubled = peers.filter(({ condition }) => condition !== 'healthy')
  const healthy = peers.slice(troubled.length)
  const kept = Math.max(0, Math.min(BUSIEST_KEPT, MOST_DRAWN - troubled.length))
  return {
    drawn: [...troubled.slice(0, MOST_DRAWN), ...healthy.slice(0, kept)],
    overflow: troubled.slice(MOST_DRAWN),
    folded: healthy.slice(kept),
  }
}
