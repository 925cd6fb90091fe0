import { isHopOf, readHopId } from '../../protocol/hop-id.ts'
import type { Report } from '../../protocol/report.ts'
import { parseTypeUri } from '../../protocol/type-uri.ts'

/** Where a report is kept, and what it proves about which ids belong together. */
export interface Filing {
  /** The id that the report is filed under; `null` when it has none. */
  anchor: string | null
  /** Ids that belong to `anchor`, with all that is filed under them. This and `joinsIfKnown` are starts of the message id. */
  members: [] | [string]
  /** `anchor` belongs to this id exactly when this id is known: it has reports, or is a member of a thread. */
  joinsIfKnown?: string
}

export function fileReport(report: Report): Filing {
  const { messageId, parentThreadId, type } = report
  if (messageId === null) return { anchor: report.threadId, members: [] }

  const hop = readHopId(report)
  const id = hop && !hop.doubtful ? hop.base : messageId
  // A mediator can't see the inner thread, so it names none, or the forward itself.
  const namesHop =
    report.threadId === messageId || (hop && !hop.doubtful && hop.position > 0 && isHopOf(report.threadId ?? '', id))
  const threadId = namesHop ? null : report.threadId
  if (threadId !== null && threadId !== id) return { anchor: threadId, members: [id] }
  if (hop?.doubtful) return { anchor: id, members: [], joinsIfKnown: hop.base }

  const pointsAtParent = parentThreadId !== null && parentThreadId !== id
  if (pointsAtParent && type !== null && parseTypeUri(type)?.generic === 'problem-report') {
    return { anchor: parentThreadId, members: [id] }
  }
  return { anchor: id, members: [] }
}
