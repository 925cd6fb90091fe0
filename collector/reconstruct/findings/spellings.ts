import type { TypeUri } from '../../../protocol/type-uri.ts'
import type { HopDraft, Route } from '../model/draft.ts'
import { nameFor, theMessage } from './wording.ts'

/** A party's spelling of a message's type. */
export interface Spelling {
  route: Route
  hop: HopDraft
  uri: TypeUri
}

export function findSpelling(routes: Route[], matches: (uri: TypeUri) => boolean): Spelling | undefined {
  for (const route of routes) {
    for (const hop of route.hops) if (hop.uri && matches(hop.uri)) return { route, hop, uri: hop.uri }
  }
  return undefined
}

/** "faber sent the offer-credential". */
export function whoUsed({ route, hop }: Spelling): string {
  return `${nameFor(hop.handler)} ${hop.kind === 'send' ? 'sent' : 'received'} ${theMessage(route)}`
}
