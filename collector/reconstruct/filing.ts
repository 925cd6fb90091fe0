import { isHopOf, readHopId } from '../../protocol/hop-id.ts'
import type { Report } from '../../protocol/report.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { parseTypeUri } from '../../protocol/type-uri.ts'
import { aliasFor } from './model/aliases.ts'

/** Where a report is kept, and what it proves about which ids belong together. */
export interface Filing {
  /** The id that the report is filed under; `null` when it has none. */
  anchor: string | null
  /** Ids that belong to `anchor`, with all that is filed under them. */
  members: string[]
  /** `anchor` belongs to this id exactly when this id is known: it has reports, or is a member of a thread. */
  joinsIfKnown?: string
}

export function fileReport(report: Report): Filing {
  const { messageId, threadId, handler, operator } = report
  const queueAlias = operator?.queueId ? aliasFor('queue', handler, operator.queueId) : null
  if (messageId === null) return { anchor: threadId ?? queueAlias, members: [] }

  const filing = fileByMessage(report, messageId)
  if (queueAlias !== null) filing.members.push(queueAlias)
  if (report.type?.includes('rotate')) fileRotation(report, filing)
  return filing
}

/**
 * Credo refuses a DID rotation with a problem report that has no thread. It belongs to the rotation that the handler
 * began on that connection that day.
 */
function fileRotation({ type, messageId, handler, atMs, operator }: Report, filing: Filing): void {
  const uri = parseTypeUri(type ?? '')
  if (uri?.foldedFamily !== 'didrotate' || !operator?.connectionId || atMs === null) return
  const alias = aliasFor(`rotation ${Math.floor(atMs / DAY_MS)}`, handler, operator.connectionId)
  if (uri.foldedName === 'rotate' && messageId?.endsWith('.0')) filing.members.push(alias)
  else if (uri.generic === 'problem-report' && filing.anchor === messageId) filing.joinsIfKnown = alias
}

function fileByMessage(report: Report, messageId: string): Filing {
  const { parentThreadId, type } = report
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
