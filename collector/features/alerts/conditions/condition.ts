import type { HeardReport } from '../../../reconstruct/model/heard-report.ts'
import type { Message, Thread } from '../../../reconstruct/model/thread.ts'
import type { AssembledThread } from '../../../threads/assemble/assemble-tree.ts'
import type { ThreadSelection } from '../../../threads/feed/quiet-threads.ts'
import type { Postings } from '../model/alert-record.ts'

export type Examined = AssembledThread

/** One thing that is wrong in a thread. */
export interface Match {
  /** The same whenever it is seen again, whichever thread its message belongs to by then. */
  identity: string
  handler: string | null
  cause: string
  text: string
  message: Message | undefined
  /** For a report that names a type and no message. */
  type?: string | null
  /** When the report that it quotes was received, if it quotes one. */
  heardMs?: number
  /** For a report with no time, which happens again each time that it is posted. */
  postings?: Postings
  /** It did happen, and has since been put right. */
  isRecovered?: boolean
  /** The sentence of the finding that it follows from. */
  causedBy?: string
  /** It did no harm, or its cause speaks for it. So it opens no alert, and leaves one that it opened before that was known. */
  isExplained?: boolean
}

/** What a rule looks for in threads. A match that is no longer found has recovered. */
export interface ThreadCondition {
  /** Runs for every assembled thread, so it has to be done with a healthy one at once. */
  atOnce?(examined: Examined): readonly Match[]
  /** For what an exchange in flight shows too. It runs for the selected threads, once they are quiet. */
  onceQuiet?: { selection: ThreadSelection; find(examined: Examined): readonly Match[] }
}

export const NOTHING: readonly Match[] = []

function withoutHopNumber(id: string): string {
  return id.replace(/\.\d+$/, '')
}

/** For a cause: `issue-credential offer-credential`. */
export function nameOf(thread: Thread, message: Message | undefined): string {
  return [thread.protocol?.name, message?.name ?? 'message'].filter(Boolean).join(' ')
}

/** Tells whether what is known of a message, or of one handler's part in it, rests on an imported report. */
export function historyIn(
  reports: readonly HeardReport[],
): (messageId: string | null, handler: string | null) => boolean {
  if (!reports.some(({ imported }) => imported)) return () => false
  const isImported = new Map<string, boolean>()
  for (const { report, imported } of reports) {
    if (report.messageId === null) continue
    for (const id of [report.messageId, withoutHopNumber(report.messageId)]) {
      for (const key of [id, `${id}\n${report.handler}`]) isImported.set(key, imported || isImported.get(key) === true)
    }
  }
  return (messageId, handler) => isImported.get(`${messageId}\n${handler}`) ?? isImported.get(`${messageId}`) ?? true
}
