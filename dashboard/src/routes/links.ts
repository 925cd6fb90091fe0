import type { Agent, Edge } from '../../../collector/threads/totals/schemas.ts'
import { address } from '../shell/address.svelte.ts'
import { windowHref } from '../shell/time-window.ts'

/** The collector's name for the small agents that it has folded into one node, if it has. */
export type Crowd = string | null

export function nameOf(handler: string, crowd: Crowd): string {
  return handler === crowd ? 'Small agents' : handler
}

/** An agent has a page and a group has its threads. The crowd unfolds. */
export function agentHref({ handler, isGroup }: Agent, crowd: Crowd): string {
  if (handler === crowd) return unfoldedHref()
  return isGroup ? windowHref('/', { handler, routine: 'shown' }) : windowHref('/agents', { handler })
}

/** The threads in which a message took this edge. The list has no filter for the crowd, so that unfolds. */
export function edgeHref({ from, to }: Edge, crowd: Crowd): string {
  return from === crowd || to === crowd ? unfoldedHref() : windowHref('/', { fromHandler: from, handler: to })
}

function unfoldedHref(): string {
  return address.with({ agents: 'all', edge: null })
}
