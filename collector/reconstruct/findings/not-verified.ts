import type { Finder } from './finder.ts'
import { because, nameFor, quote } from './wording.ts'

export const notVerified: Finder = ({ routes, conversation: { records } }, add) => {
  for (const { handler, verified, error } of records) {
    if (verified !== false) continue
    const presentation = routes.findLast(({ turn }) => turn?.step?.name === 'presentation') ?? null
    const text = because(`${nameFor(handler)} checked the presentation, and it did not verify`, quote(error ?? ''))
    add('fault', presentation, handler, text, {
      hint: `The proof record at ${nameFor(handler)} has the reasons. A revoked credential is a common one.`,
    })
  }
}
