import { greatest, groups, sum } from 'd3-array'
import type { Agent, Edge, Routes } from '../../../collector/threads/totals/schemas.ts'
import type { Peer, SortedPeers } from './peers.ts'

/** More than these would be a tangle. */
const MOST_AGENTS = 24
const MOST_ROUTES = 40

export type GraphNode = { key: string } & (
  { kind: 'agent'; agent: Agent } | { kind: 'peer'; peer: Peer } | { kind: 'folded'; peers: Peer[] }
)

/** `from` and `to` are the keys of nodes. */
export type GraphLink = { key: string; from: string; to: string } & (
  { kind: 'route'; there: Edge; back?: Edge } | { kind: 'peer'; threads: number; failed: number; isSilent: boolean }
)

export interface Drawing {
  nodes: GraphNode[]
  links: GraphLink[]
  /** Some agents or routes are left out. */
  isPartial: boolean
}

const FOLDED_KEY = 'folded'
const agentKey = (handler: string): string => `agent:${handler}`
const peerKey = (endpoint: string): string => `peer:${endpoint}`
const byKey = (a: { key: string }, b: { key: string }): number => a.key.localeCompare(b.key)

export function isMediator(agent: Agent): boolean {
  return agent.forwarded > 0
}

/** Those who are reached directly, then mediators, then those behind them. */
function leftToRight(agents: Agent[], edges: Edge[]): Agent[] {
  const mediators = new Set(agents.filter(isMediator).map(({ handler }) => handler))
  const fromMediators = (handler: string): number =>
    sum(edges, ({ from, to, messages }) => (to === handler && mediators.has(from) ? messages : 0))
  const toMediators = (handler: string): number =>
    sum(edges, ({ from, to, messages }) => (from === handler && mediators.has(to) ? messages : 0))
  // Where everyone is behind a mediator, the one who sends most stands on the left.
  const senders = agents.map(({ handler }) => handler).filter((name) => !mediators.has(name) && toMediators(name) > 0)
  const opener = greatest(senders, toMediators)

  function column(handler: string): number {
    if (mediators.has(handler)) return 2 + Math.sign(fromMediators(handler) - toMediators(handler))
    return fromMediators(handler) > 0 && handler !== opener ? 4 : 0
  }
  const degree = (handler: string): number => edges.filter(({ from, to }) => from === handler || to === handler).length
  return agents.toSorted(
    ({ handler: a }, { handler: b }) => column(a) - column(b) || degree(b) - degree(a) || a.localeCompare(b),
  )
}

/** One link for each pair of agents, whichever way their messages go. */
function routeLinks(edges: Edge[]): (GraphLink & { kind: 'route' })[] {
  return groups(edges, ({ from, to }) => JSON.stringify([from, to].toSorted())).flatMap(([key, directions]) => {
    const [there, back] = directions.toSorted((a, b) => a.from.localeCompare(b.from))
    return there ? { kind: 'route', key, from: agentKey(there.from), to: agentKey(there.to), there, back } : []
  })
}

function peerLinks(sent: Routes['peerEdges'], { drawn, folded }: SortedPeers): GraphLink[] {
  const keys = new Map([
    ...drawn.map(({ endpoint }) => [endpoint, peerKey(endpoint)] as const),
    ...folded.map(({ endpoint }) => [endpoint, FOLDED_KEY] as const),
  ])
  const silent = new Set(
    drawn.filter(({ condition }) => condition === 'silent').map(({ endpoint }) => peerKey(endpoint)),
  )
  const links = new Map<string, GraphLink & { kind: 'peer' }>()
  for (const edge of sent) {
    const [from, to] = [agentKey(edge.from), keys.get(edge.endpoint)]
    if (to === undefined) continue
    const key = JSON.stringify([from, to])
    const threads = edge.threads + (links.get(key)?.threads ?? 0)
    const failed = edge.failed + (links.get(key)?.failed ?? 0)
    links.set(key, { kind: 'peer', key, from, to, threads, failed, isSilent: silent.has(to) })
  }
  return [...links.values()]
}

/**
 * The busiest part of the graph, from left to right, with the endpoints last. Volume has almost no part in the order,
 * so that the picture only moves when its shape changes.
 */
export function drawingOf(routes: Routes, peers: SortedPeers): Drawing {
  const agents = routes.nodes.slice(0, MOST_AGENTS)
  const names = new Set(agents.map(({ handler }) => handler))
  const edges = routes.edges.filter(({ from, to }) => names.has(from) && names.has(to))
  const between = routeLinks(edges.toSorted((a, b) => b.messages - a.messages))
  const sent = routes.peerEdges.filter(({ from }) => names.has(from))
  return {
    nodes: [
      ...leftToRight(agents, edges).map((agent) => ({ kind: 'agent', key: agentKey(agent.handler), agent }) as const),
      ...peers.drawn.map((peer) => ({ kind: 'peer', key: peerKey(peer.endpoint), peer }) as const).toSorted(byKey),
      ...(peers.folded.length > 0 ? [{ kind: 'folded', key: FOLDED_KEY, peers: peers.folded } as const] : []),
    ],
    links: [...between.slice(0, MOST_ROUTES).toSorted(byKey), ...peerLinks(sent, peers).toSorted(byKey)],
    isPartial: routes.truncated || agents.length < routes.nodes.length || between.length > MOST_ROUTES,
  }
}
