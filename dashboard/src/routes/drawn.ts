import { greatest, sum } from 'd3-array'
import type { Agent, Edge, Routes } from '../../../collector/threads/totals/schemas.ts'

/** More than these would be a tangle. */
const MOST_NODES = 24
const MOST_EDGES = 50

export function isMediator(agent: Agent): boolean {
  return agent.forwarded > 0
}

/**
 * The busiest part of the graph, from left to right: those who are reached directly, then mediators, then those behind
 * them. Volume has almost no part in the order, so that the picture only moves when its shape changes.
 */
export function drawnPart(routes: Routes): { nodes: Agent[]; edges: Edge[] } {
  const busiest = routes.nodes.slice(0, MOST_NODES)
  const names = new Set(busiest.map(({ handler }) => handler))
  const mediators = new Set(busiest.filter(isMediator).map(({ handler }) => handler))
  const edges = routes.edges
    .filter(({ from, to }) => names.has(from) && names.has(to))
    .toSorted((a, b) => b.messages - a.messages)
    .slice(0, MOST_EDGES)
    .toSorted((a, b) => a.from.localeCompare(b.from) || a.to.localeCompare(b.to))

  const fromMediators = (handler: string): number =>
    sum(edges, ({ from, to, messages }) => (to === handler && mediators.has(from) ? messages : 0))
  const toMediators = (handler: string): number =>
    sum(edges, ({ from, to, messages }) => (from === handler && mediators.has(to) ? messages : 0))
  // Where everyone is behind a mediator, the one who sends most stands on the left.
  const senders = [...names].filter((handler) => !mediators.has(handler) && toMediators(handler) > 0)
  const opener = greatest(senders, toMediators)

  function column(handler: string): number {
    if (mediators.has(handler)) return 2 + Math.sign(fromMediators(handler) - toMediators(handler))
    return fromMediators(handler) > 0 && handler !== opener ? 4 : 0
  }
  const degree = (handler: string): number => edges.filter(({ from, to }) => from === handler || to === handler).length
  const nodes = busiest.toSorted(
    ({ handler: a }, { handler: b }) => column(a) - column(b) || degree(b) - degree(a) || a.localeCompare(b),
  )
  return { nodes, edges }
}
