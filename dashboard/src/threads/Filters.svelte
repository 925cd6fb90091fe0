<script lang="ts">
  import type { Problem } from '../../../collector/threads/problems/schemas.ts'
  import type { Agents, Protocols } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { formatDuration } from '../format/quantity.ts'
  import { withLocalTimes } from '../format/time.ts'
  import { address } from '../shell/address.svelte.ts'
  import { withQuery } from '../shell/href.ts'
  import { isByOwnTime, windowQuery } from '../shell/time-window.ts'
  import Icon from '../ui/Icon.svelte'
  import SearchBox from '../ui/SearchBox.svelte'
  import Select from '../ui/Select.svelte'
  import Toggle from '../ui/Toggle.svelte'
  import { clearedHref, isChosen, isFiltered, showsRoutine } from './filters.ts'

  const { handler, fromHandler, protocol, minDurationMs, sort, kind, connection, endpoint, problem, imported } =
    $derived(address.parameters)
  const { stoppedAt, importedSince } = $derived(address.parameters)
  const agents = new Query((signal) => get<Agents>('/api/agents', signal), { liveMs: 10_000 })
  const protocols = new Query((signal) => get<Protocols>('/api/protocols', signal), { liveMs: 10_000 })
  const sentence = new Query(async (signal) => {
    const id = problem
    if (!id) return null
    const path = withQuery(`/api/problems/${encodeURIComponent(id)}`, windowQuery())
    return withLocalTimes((await get<Problem>(path, signal)).text)
  })

  function named(anyLabel: string, names: string[] = []): { value: string; label: string }[] {
    const sorted = [...new Set(names)].sort((a, b) => a.localeCompare(b))
    return [{ value: '', label: anyLabel }, ...sorted.map((name) => ({ value: name, label: name.slice(0, 80) }))]
  }

  const durations = $derived(
    [...new Set([100, 500, 1000, 5000, 30_000, 300_000, Number(minDurationMs) || 100])].map((ms) => ({
      value: String(ms),
      label: `At least ${formatDuration(ms)}`,
    })),
  )
</script>

{#snippet removable(parameter: string, text: string)}
  <a class="button set" href={address.with({ [parameter]: null })} title={text} aria-label="Remove filter: {text}">
    <span class="clip">{text}</span><Icon name="close" size={12} />
  </a>
{/snippet}

<div class="row wrap filters">
  <SearchBox
    label="Search threads"
    placeholder="Thread, message, connection, record or trace id, tag, endpoint or outcome"
  />
  <Select
    label="Handler"
    value={handler}
    options={named(
      'Any handler',
      agents.data?.agents.map((agent) => agent.handler),
    )}
    onchange={(value) => address.change({ handler: value, fromHandler: null })}
  />
  <Select
    label="Protocol"
    value={protocol}
    options={named(
      'Any protocol',
      protocols.data?.protocols.map(({ name }) => name),
    )}
    onchange={(value) => address.change({ protocol: value })}
  />
  <Select
    label="Duration"
    value={minDurationMs}
    options={[{ value: '', label: 'Any duration' }, ...durations]}
    onchange={(value) => address.change({ minDurationMs: value })}
  />
  <Select
    label="Sort"
    value={sort === 'newest' ? '' : sort}
    options={[
      { value: '', label: 'Newest first' },
      { value: 'oldest', label: 'Oldest first' },
      { value: 'duration', label: 'Longest first' },
    ]}
    onchange={(value) => address.change({ sort: value })}
  />
  {#if isFiltered()}<a class="button quiet" href={clearedHref()}>Clear</a>{/if}
  <div class="row wrap more">
    {#if problem}{@render removable('problem', sentence.data ? `Problem: ${sentence.data}` : 'One problem')}{/if}
    {#each ['result', 'tenant', 'release', 'tag'].filter(isChosen) as name (name)}
      {@render removable(name, `${name}: ${address.parameters[name]}`)}
    {/each}
    {#if stoppedAt}{@render removable('stoppedAt', `Stopped at ${stoppedAt}`)}{/if}
    {#if importedSince}{@render removable('importedSince', 'In the files just imported')}{/if}
    {#if endpoint}{@render removable('endpoint', `Sent to ${endpoint}`)}{/if}
    {#if connection}{@render removable('connection', `Connection ${connection}`)}{/if}
    {#if fromHandler}{@render removable('fromHandler', `Straight from ${fromHandler}`)}{/if}
    {#if kind === 'forward'}{@render removable('kind', 'Unjoined forwards')}{/if}
    {#if imported}{@render removable('imported', imported === 'false' ? 'Not imported' : 'Imported')}{/if}
    <div class="row wrap push switches">
      <Toggle
        label="Routine pickup and mediation"
        about="Those in trouble are always listed"
        checked={showsRoutine()}
        switched={{ routine: showsRoutine() ? 'hidden' : 'shown' }}
      />
      <Toggle
        label="By their own time"
        about="Goes by when each thread started, and not by when the collector heard of it, as an old log needs"
        checked={isByOwnTime()}
        switched={{ by: isByOwnTime() ? null : 'started' }}
      />
    </div>
  </div>
</div>

<style>
  .set {
    max-width: min(100%, 760px);
  }

  .more {
    width: 100%;
  }

  .switches {
    gap: 6px 16px;
  }

  .filters > :global(select) {
    width: 140px;
  }

  @media (width < 720px) {
    .switches {
      margin-left: 0;
    }

    .filters > :global([role='search']) {
      flex-basis: 100%;
    }

    .filters > :global(select) {
      flex: 1 1 40%;
      max-width: none;
    }
  }
</style>
