import { isProblem, type Entry, type Route } from '../model/draft.ts'
import type { HeardReport } from '../model/heard-report.ts'

export interface Lineage {
  id: string
  parentId: string | null
  /** The id that the thread's problem reports are about, when no report shows any such thread or message. */
  unknownSubject: string | null
}

export function lineageOf(
  rootId: string,
  routes: Route[],
  byId: Map<string, Route>,
  events: Entry[],
  reports: HeardReport[],
): Lineage {
  const hasRoot = byId.has(rootId)
  if (!hasRoot && !reports.some(({ report }) => report.threadId === rootId)) {
    const pointers = routes.filter((route) => isProblem(route) && route.parentThreadId === rootId)
    const [id] = pointers.map((route) => route.id).sort()
    if (id !== undefined) return { id, parentId: rootId, unknownSubject: rootId }
  }

  // A problem report's parent is often just the thread, or the message, that it is about.
  const isParent = (id: string | null): boolean => id !== null && id !== rootId && !byId.has(id)
  const parentId =
    routes.find((route) => isParent(route.parentThreadId))?.parentThreadId ??
    events.find(({ report }) => isParent(report.parentThreadId))?.report.parentThreadId ??
    null
  return {
    id: rootId,
    parentId,
    unknownSubject: !hasRoot && events.length === 0 && routes.every(isProblem) ? rootId : null,
  }
}
