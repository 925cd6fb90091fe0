import { optionError, type Settings } from './options.ts'
import { covers, parseTarget, type Target } from './target.ts'

/** Where reports may go. The sender picks the target, so nothing is allowed that the operator didn't name. */
export interface Policy {
  /** The operator's `target`, with its token. */
  own: Target | undefined
  /** The one place for the operator's ids, tags and records: `target`, unless that is `message` and so on the wire. */
  collector: Target | undefined
  /** What our decorators name. */
  publicTarget: string | undefined
  /** Where a request for this target is answered; `undefined` refuses it. */
  resolve(requested: string): Target | undefined
  verifiesTls(target: Target): boolean
}

export function createPolicy(settings: Settings): Policy {
  const read = (option: string, text: string): Target => {
    const target = parseTarget(text)
    if (!target) throw optionError(option, 'takes an http or https URL, a mailto: with one address, log or message')
    if (target.kind === 'mailto' && option !== 'publicTarget' && !settings.mail) {
      throw optionError(option, 'has a mailto: target, which needs "mail", a transport such as nodemailer\'s')
    }
    return target
  }

  const own = settings.target === undefined ? undefined : read('target', settings.target)
  if (settings.token) {
    if (own?.kind !== 'http') throw optionError('token', 'needs an http or https "target"')
    own.authorization = `Bearer ${settings.token}`
  }
  const publicTarget = settings.publicTarget ?? (own?.kind === 'http' ? own.address : settings.target)
  const ownNames = own && publicTarget ? [own, read('publicTarget', publicTarget)] : []
  const allowed = settings.allow.map((entry) => read('allow', entry))
  const unverified = settings.skipTlsVerify.map((entry) => read('skipTlsVerify', entry))

  return {
    own,
    collector: own?.kind === 'message' ? undefined : own,
    publicTarget,
    resolve(requested) {
      if (requested === publicTarget) return own
      const target = parseTarget(requested)
      if (!target) return undefined
      // The token goes to the URL that the operator wrote, never to one below it that a peer chose.
      if (ownNames.some((name) => covers(name, target))) return own
      return allowed.some((entry) => covers(entry, target)) ? target : undefined
    },
    verifiesTls: (target) => !unverified.some((entry) => covers(entry, target)),
  }
}
