<script lang="ts">
  import { sum } from 'd3-array'
  import type { SilenceList } from '../../../collector/features/alerts/model/schemas.ts'
  import type { Problem, Problems } from '../../../collector/threads/problems/schemas.ts'
  import { verdictOn } from '../../../protocol/problem-verdict.ts'
  import SilenceDialog from '../alerts/SilenceDialog.svelte'
  import { get, messageOf, request } from '../api/client.ts'
  import { session } from '../api/session.svelte.ts'
  import { Query } from '../api/query.svelte.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { counted } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { withQuery } from '../shell/href.ts'
  import { windowHref, windowQuery } from '../shell/time-window.ts'
  import Empty from '../ui/Empty.svelte'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import Notice from '../ui/Notice.svelte'
  import { SteadyList } from '../ui/steady-list.svelte.ts'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import ProblemItem from './ProblemItem.svelte'

  const MOST_LISTED = 20
  const query = queryWindow<Problems>('/api/problems')
  const { list, range, from, to } = $derived(address.parameters)
  // A link may name a problem that the window or the list leaves out, or name it by an older id.
  const linkedId = $derived(address.parameters.problem ?? /^\/problems\/([\w-]+)/.exec(address.path)?.[1])
  const linked = new Query(
    async (signal) =>
      linkedId ? get<Problem>(withQuery(`/api/problems/${encodeURIComponent(linkedId)}`, windowQuery()), signal) : null,
    { everyMs: 15_000 },
  )
  const silences = new Query((signal) => get<SilenceList>('/api/silences', signal), { everyMs: 15_000 })
  const steady = new SteadyList<Problem>()
  $effect(() => {
    if (query.outdated) steady.release()
  })
  let muting = $state<string>()
  let error = $state<string>()

  function refresh(): void {
    for (const each of [query, linked, silences]) each.refresh()
  }

  async function change(method: 'POST' | 'DELETE', path: string): Promise<void> {
    error = undefined
    await request(path, { method }).catch((cause) => (error = messageOf(cause)))
    refresh()
  }

  function withLinked(problems: Problem[]): Problem[] {
    const { data } = linked
    return data && !problems.some(({ id }) => id === data.id) ? [data, ...problems] : problems
  }
</script>

{#snippet item(problem: Problem, span: Problems)}
  {@const { id, state } = problem}
  {@const silence = silences.data?.silences.find(
    ({ problemId, tenants }) => problemId === id && (session.tenants || !tenants.length),
  )}
  <ProblemItem
    {problem}
    {span}
    isChosen={id === linked.data?.id}
    mutedUntil={silence?.endsAt}
    onresolve={() => change(state === 'resolved' ? 'DELETE' : 'POST', `/api/problems/${id}/resolution`)}
    onmute={() => (silence ? change('DELETE', `/api/silences/${silence.id}`) : (muting = id))}
  />
{/snippet}

<Heading title="Problems" about="What is wrong now, whatever the time that is chosen, and then what was.">
  <TimeWindow /><LiveButton />
</Heading>

{#if error}<Notice tone="error"><strong>Nothing was changed.</strong> {error}</Notice>{/if}
{#if linked.error}
  <Notice tone="stalled">Could not load the problem that the link names. {linked.error.message}</Notice>
{/if}

<Loaded {query} what="the problems">
  {#snippet children(answer)}
    {@const problems = withLinked(answer.problems)}
    {@const verdict = verdictOn(answer.problems)}
    {@const normal = problems.filter(({ state }) => state === 'normal')}
    {@const notable = problems.filter(({ state }) => state !== 'normal')}
    {@const listed = notable.filter(({ id }, index) => list === 'all' || index < MOST_LISTED || id === linked.data?.id)}
    {#if verdict}
      <div class="card">
        <Empty title={verdict.text.slice(0, -1)} tone={verdict.isAllWell ? 'ok' : 'unconfirmed'}>
          {#if problems.length === 0}
            <p>No thread has failed or stalled{range || from || to ? ' in this time' : ''}.</p>
            <a class="button" href={windowHref('/')}>See the threads</a>
          {/if}
        </Empty>
      </div>
    {/if}
    {#if listed.length > 0}
      <div class="card divided" {...steady.events}>
        {#each steady.arrange(listed) as problem (problem.id)}{@render item(problem, answer)}{/each}
        {#if listed.length < notable.length}
          <footer>
            <button class="link" onclick={() => address.change({ list: 'all' }, { replace: true })}>
              {counted(notable.length - listed.length, 'smaller problem')}
            </button>
          </footer>
        {/if}
      </div>
    {/if}
    {#if normal.length > 0}
      {@const threads = sum(normal, (problem) => problem.threads)}
      <details class="card divided" open={normal.some(({ id }) => id === linked.data?.id) || undefined}>
        <summary class="padded muted">
          {counted(threads, 'thread')} went unanswered or unverified, as some do every day. There is nothing to do.
        </summary>
        {#each normal as problem (problem.id)}{@render item(problem, answer)}{/each}
      </details>
    {/if}
    {#if answer.truncated}
      <p class="muted small">
        There are more than these {answer.problems.length}. Choose a shorter time for the others.
      </p>
    {/if}
  {/snippet}
</Loaded>

{#if muting}
  <SilenceDialog matching={{ problemId: muting }} onsaved={refresh} onclose={() => (muting = undefined)} />
{/if}
