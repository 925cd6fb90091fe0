import type { Edge } from '../../../collector/threads/totals/schemas.ts'
import { windowHref } from '../shell/time-window.ts'

/** The threads in which a message took this edge. */
export function edgeHref({ from, to }: Edge): string {
  return windowHref('/', { fromHandler: from, handler: to })
}
