<script lang="ts">
  import type { Protocols } from '../../../collector/threads/totals/schemas.ts'
  import { queryReleases } from '../api/releases.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { address } from '../shell/address.svelte.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import Funnel from './Funnel.svelte'
  import ReleaseComparison from './ReleaseComparison.svelte'
  import Results from './Results.svelte'

  const query = queryWindow<Protocols>('/api/protocols')
  const releaseQuery = queryReleases()
  const releases = $derived(releaseQuery.data?.releases ?? [])
  const chosen = $derived(releases.findIndex(({ release }) => release === address.parameters.release))
</script>

<Heading title="Protocols" about="What threads come to, where they drop out, and how long each step takes.">
  {#if releases.length > 1}
    <select
      class="field"
      class:set={chosen >= 0}
      aria-label="Compare a release"
      value={releases[chosen]?.release ?? ''}
      onchange={(event) => address.change({ release: event.currentTarget.value })}
    >
      <option value="">Compare a release…</option>
      {#each releases.slice(0, -1) as { release } (release)}<option value={release}>{release}</option>{/each}
    </select>
  {/if}
  <TimeWindow /><LiveButton />
</Heading>

{#if chosen >= 0}<ReleaseComparison {releases} {chosen} />{/if}
<Results />

<Loaded {query} what="the protocols">
  {#snippet children({ protocols, truncated })}
    {#each protocols as funnel (`${funnel.name}/${funnel.version}`)}
      <Funnel {funnel} />
    {:else}
      <NothingInWindow title="No protocols" />
    {/each}
    {#if truncated}<p class="muted">Only the busiest protocols and steps are shown.</p>{/if}
  {/snippet}
</Loaded>
