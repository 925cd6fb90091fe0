import type { Entry, Route } from '../model/draft.ts'
import type { Finding } from '../model/thread.ts'
import type { Skew } from '../stages/clocks.ts'
import type { Conversation } from '../stages/conversation.ts'

/** What has been worked out of a thread, for finders to look through. */
export interface Evidence {
  conversation: Conversation
  routes: Route[]
  byId: Map<string, Route>
  events: Entry[]
  skew: Skew | null
  unknownSubject: string | null
}

/** `text` says what is known in a plain sentence or two, and names the message and the handler. */
export type AddFinding = (
  severity: Finding['severity'],
  route: Route | null,
  handler: string | null,
  text: string,
  more?: Pick<Finding, 'endpoint' | 'hint'>,
) => void

export type Finder = (evidence: Evidence, add: AddFinding) => void
