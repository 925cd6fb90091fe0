import { Option, type Command } from 'commander'
import { durationSchema } from '../base/config/durations.ts'
import { UserError } from '../base/errors.ts'
import { printableJson } from '../base/text.ts'
import { verdictOn } from '../../protocol/problem-verdict.ts'
import { problemsSchema, type Problem } from '../threads/problems/schemas.ts'
import { CollectorClient } from './client.ts'
import { addClientFlags, addSwitch } from './client-flags.ts'
import { formatInstant, paint, terminalLook, wrap, type Look, type Styled } from './show-look.ts'
import { counted, print } from './terminal.ts'

const percent = (share: number): string => `${share > 0 && share < 0.005 ? '<1' : Math.round(100 * share)}%`

function problemLines(problem: Problem, url: string, look: Look): Styled[][] {
  const { text, threads, likeThreads, share, firstAt, inCommon, alertId, id, state, regressed } = problem
  const details = [
    `${regressed ? `${state}, regressed` : state}: ${threads} of ${counted(likeThreads, 'like thread')} (${percent(share)}), since ${formatInstant(firstAt)}`,
    ...inCommon.map(
      (trait) =>
        `${trait.kind} ${trait.value}: ${percent(trait.share)} of these, ${percent(trait.healthyShare)} of healthy threads`,
    ),
    ...(alertId === null ? [] : [`alert ${alertId} is firing`]),
    `${url}/problems/${id}`,
  ]
  const mark: Styled = state === 'active' ? ['! ', 'red'] : ['- ', 'dim']
  return [
    ...wrap(text, look.columns - 2).map((line, index): Styled[] => [index === 0 ? mark : '  ', [line, 'bold']]),
    ...details.map((line): Styled[] => ['  ', [line, 'dim']]),
    [],
  ]
}

export function addProblemsCommand(program: Command): void {
  const command = program
    .command('problems')
    .description('Print what is wrong across all threads, the worst first')
    .addOption(
      new Option('--since <duration>', 'Only active problems, and those with threads within this time, such as 1h'),
    )
  const wantsJson = addSwitch(command, 'json', 'Print them as the API gives them')
  const readSettings = addClientFlags(command)
  command.action(async ({ since }: { since?: string }) => {
    const lookBack = durationSchema.optional().safeParse(since)
    if (!lookBack.success) throw new UserError(`--since: ${lookBack.error.issues[0]?.message}`)
    const from = lookBack.data === undefined ? '' : `?from=${Math.max(0, Date.now() - lookBack.data)}`
    const client = new CollectorClient(readSettings())
    const answer = await client.answerOf(await client.read(`/api/problems${from}`))
    if (!Array.isArray(answer.body.problems)) throw client.refusal(answer)
    if (wantsJson()) return void (await print(`${printableJson(JSON.stringify(answer.body, null, 2))}\n`))
    const listed = problemsSchema.safeParse(answer.body).data
    if (!listed) throw new UserError('The collector is of another version than this command. Use --json.')

    const look = terminalLook()
    const lines = listed.problems.flatMap((problem) => problemLines(problem, client.settings.url, look))
    const verdict = verdictOn(listed.problems)
    if (verdict) lines.unshift([[verdict.text, 'green']], ...(lines.length ? [[]] : []))
    if (listed.truncated) lines.push(['There are more problems than are shown.'])
    await print(lines.map((line) => `${paint(line, look)}\n`).join(''))
  })
}
