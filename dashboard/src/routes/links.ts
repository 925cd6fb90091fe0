import type { Agent, Edge } from '../../../collector/threads/totals/schemas.ts'
import { windowHref } from '../shell/time-window.ts'

/** The collector's name for the small agents that it has folded into one node. */
const CROWD = '*'

export function nameOf(handler: string): string {
  return handler === CROWD ? 'Small agents' : handler
}

/** An agent has a page and a group has its threads. The crowd's members are among the agents. */
export function agentHref({ handler, isGroup }: Agent): string {
  if (handler === CROWD) return windowHref('/agents')
  return isGroup ? windowHref('/', { handler, routine: 'shown' }) : windowHref('/agents', { handler })
}

/** The threads in which a message took this edge. The list has no filter for the crowd. */
export function edgeHref({ from, to }: Edge): string | undefined {
  return from === CROWD || to === CROWD ? undefined : windowHref('/', { fromHandler: from, handler: to })
}
