import type { Skew } from '../clocks.ts'
import type { Conversation } from '../conversation.ts'
import type { Entry, Route } from '../draft.ts'
import type { Finding } from '../thread.ts'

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
