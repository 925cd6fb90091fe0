import { z } from 'zod'
import { SECOND_MS } from '../../../base/clock.ts'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { alertLimits } from '../model/limits.ts'
import { ChannelError } from './channel.ts'
import { checkAnswer, postJson } from './http.ts'

const ADVICE = 'the token request was refused, so check token-url, client-id, client-secret and scope under oauth2'
/** A token is used for this share of its life. */
const USED_SHARE = 0.8
const answerSchema = z.object({ access_token: z.string().min(1), expires_in: z.coerce.number().catch(0) })

/** Gets access tokens by OAuth 2's client credentials grant (RFC 6749, 4.4), and keeps each while it lasts. */
export class ClientCredentials {
  readonly #settings: NonNullable<ChannelOf<'mail'>['oauth2']>
  #kept: { token: string; untilMs: number } | undefined

  constructor(settings: NonNullable<ChannelOf<'mail'>['oauth2']>) {
    this.#settings = settings
  }

  async token(signal: AbortSignal): Promise<string> {
    if (this.#kept && performance.now() < this.#kept.untilMs) return this.#kept.token
    const { 'token-url': url, 'client-id': id, 'client-secret': secret, scope } = this.#settings
    const answer = await postJson(url, {
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: String(
        new URLSearchParams({ grant_type: 'client_credentials', client_id: id, client_secret: secret, scope }),
      ),
      signal: AbortSignal.any([signal, AbortSignal.timeout(alertLimits.sendMs)]),
    })
    checkAnswer(answer, answer.status < 500 && answer.status !== 429 ? { kind: 'setup', advice: ADVICE } : {})
    try {
      const { access_token: token, expires_in: seconds } = answerSchema.parse(JSON.parse(answer.body.toString()))
      this.#kept = { token, untilMs: performance.now() + USED_SHARE * seconds * SECOND_MS }
      return token
    } catch {
      throw new ChannelError('no access token came; check token-url under oauth2', 'setup')
    }
  }

  /** The next attempt gets a new token. */
  discard(): void {
    this.#kept = undefined
  }
}
