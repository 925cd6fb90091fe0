<script lang="ts">
  import { mayOperate } from '../api/session.svelte.ts'
  import ImportDrop from '../setup/ImportDrop.svelte'
  import ThreadPage from '../thread/ThreadPage.svelte'
  import ThreadsPage from '../threads/ThreadsPage.svelte'
  import Empty from '../ui/Empty.svelte'
  import { address } from './address.svelte.ts'
  import { health } from './health.svelte.ts'
  import HealthNotices from './HealthNotices.svelte'
  import { href, threadIdOf } from './href.ts'
  import Navigation from './Navigation.svelte'
  import { pages } from './pages.ts'

  let visibilityState = $state(document.visibilityState)
  let main: HTMLElement

  const threadId = $derived(threadIdOf(address.path, address.parameters.id))
  const pagePath = $derived(address.path.replace(/^(\/problems)\/.*/, '$1').replace(/^\/threads\/?$|\/$/, '') || '/')
  const page = $derived(pages.find(({ path }) => path === pagePath))

  // A browser allows six connections to a host, so a hidden tab gives up its stream.
  $effect(() => {
    if (visibilityState === 'visible') return health.watch()
  })

  // The link that was followed has gone with its page, and would leave the keyboard at the top of the document.
  let shownPath = address.path
  $effect(() => {
    if (address.path !== shownPath) main.focus({ preventScroll: true })
    shownPath = address.path
  })
</script>

<svelte:document bind:visibilityState />

{#snippet broken()}
  <Empty title="This page could not be shown">
    <p>The collector may be down, or may have been upgraded.</p>
    <button class="button" onclick={() => location.reload()}>Reload</button>
  </Empty>
{/snippet}

<a class="skip button" href="#main">Skip to content</a>
<Navigation current={threadId ? '/' : page?.path} />
<main id="main" class="stack" tabindex="-1" bind:this={main}>
  <HealthNotices />
  {#if mayOperate()}<ImportDrop />{/if}
  {#key threadId ?? address.path}
    <svelte:boundary failed={broken} onerror={reportError}>
      {#if threadId}
        <ThreadPage id={threadId} />
      {:else if page?.load}
        {#await page.load() then { default: Page }}<Page />{:catch}{@render broken()}{/await}
      {:else if page}
        <ThreadsPage />
      {:else}
        <Empty title="There is no such page"><a class="button" href={href('/')}>Go to the threads</a></Empty>
      {/if}
    </svelte:boundary>
  {/key}
</main>

<style>
  main {
    max-width: 1520px;
    margin: auto;
    padding: 20px var(--gutter) 48px;
    outline: 0;
  }

  .skip {
    position: fixed;
    top: 9px;
    left: 9px;
    z-index: 20;
  }

  .skip:not(:focus) {
    translate: 0 -60px;
  }
</style>
