// The words of the article. `make reproduce` compiles it, after the notebooks have drawn its
// figures and written its numbers. Each section first names the numbers that it quotes.
#import "article-style.typ": *

#let scores = json("/figures/numbers/table.json")
#let replication = json("/figures/numbers/replication.json")
#let parts = json("/figures/numbers/parts.json")
#let today = json("/figures/numbers/today.json")

#let cells = replication.cells
#let adaws = where(cells, algorithm: "adaw")
#let peers = where(cells, whose: "peers")
#let claims = replication.claims
#let random-weights = parts.costs.at("New weights point anywhere")
#let versus(score, setting) = the(today.later, score: score, rival: "RVEA-iGNG", setting: setting)
#let gain(score, pair) = the(today.gains, score: score, pair: pair)
#let price(pair) = the(today.prices, score: "IGD", pair: pair)
#let behind = versus("Normalised IGD+", "10 objectives")

#show: article.with(
  title: [\[Re\] Adapting weights to any Pareto front: \ AdaW replicates, but can lag with many objectives],
  author: "The adaw contributors",
)

#pad(x: 1.1cm, y: 0.4em, text(9.6pt)[
  *Abstract.* AdaW, by Li and Yao, is an evolutionary multi-objective optimiser that moves its weight
  vectors to suit the shape of the Pareto front. We wrote it and its four peers anew, and repeated the
  paper's whole experiment. Our mean score for AdaW is statistically equivalent to the published one,
  within 10%, on #count(adaws, outcome: "equivalent") of the 17 problems, and its overall lead over the peers holds by all five scores that we
  tried. The agreement is partly calibration, since we settled what the paper omits by matching its
  table. Most of AdaW's gain comes from aiming new weights at the gaps in the population; its rules
  for trimming the archive and for deleting weights add less. With ten objectives it meets a limit: its
  normalised IGD+ is typically #percent(behind.ratio) worse than that of a later rival, RVEA-iGNG. We find no such loss by
  plain normalised IGD, and none that is significant against a second rival, AR-MOEA. Much of the loss comes
  from AdaW's measure of crowding, which keeps solutions that lag behind the front. Another measure closes
  most of the gap, but gives up the front's edges.
])

= Introduction

A problem with several objectives has no single best solution, but a _front_ of best compromises.
MOEA/D @zhang2007 looks for them by splitting the problem into many, one for each _weight vector_. A weight
is a ray in the space of objectives, and its optimum lies where that ray meets the front. Even weights
therefore give even solutions only if the front is roughly a triangle that faces them. If it is inverted,
broken, very curved or merely a line, many rays miss it, and their solutions pile up on its edges.

Li and Yao @li2017 proposed AdaW to mend this without knowing the shape in advance. On 17 problems they
found it well ahead of four other algorithms where the front is irregular, at little cost where it is
regular. Whoever takes it as a baseline will want to know three things. Can its numbers be had from
the paper? Which of its parts produce them? And does it still lead, against later algorithms and on other
problems? We take these in turn.

We replicate the preprint, and call its numbers _published_. All others are ours. We have not seen the journal
version @li2020 or the authors' code, and have not been in contact with them. The preprint is also the only cited
work that we have read. We know the other algorithms and the problems at second hand, through it and through the
code of the PlatEMO platform @tian2017, and the scores and tests through their usual definitions.

= The algorithm <algorithm>

All $m$ objectives are minimised. The subproblem with the weight $w$ minimises
$ g(f, w) = max_j (f_j - z_j) / w_j, $ <g>
where the reference point $z$ lies just below the best values seen. The population holds one solution
for each of $N$ weights. In a generation, each subproblem breeds one child, usually from the solutions of its $T$
nearest weights. The child replaces a few of those that it beats on their own weights. So far this is MOEA/D. AdaW
adds five parts.

+ *An archive* holds up to $2N$ non-dominated solutions. When it overflows, its most crowded member
  leaves, again and again. The crowding of a member $p$, which the paper takes from earlier work @li2016, is
  $ D(p) = 1 - product_(q != p) min(d(p, q) / r, 1), $ <crowding>
  where $d$ is the distance between normalised objectives, and $r$ the median distance to the $m$-th nearest neighbour.
+ *Finding gaps.* An archive member is _undeveloped_ if no member of the population is nearer to it
  than the archive's median spacing.
+ *A weight for each gap.* An undeveloped solution proposes the weight whose ray passes through it. It joins the
  population if it is _promising_: on that weight, it beats the solutions of the $T$ nearest weights. It then takes
  over those neighbours that it serves better than their own solutions do.
+ *Deleting weights*, until $N$ are left. Weights that share a solution go first. Then the most crowded
  solutions go with their weights, again by @crowding.
+ *A schedule.* Steps 2 to 4 are made after every 5% of the run, but not in its last 10%.

@strip shows the effect on an inverted front. The weights leave the corners of their triangle, whose
rays miss the front, and gather in the middle.

#figure(image("/figures/weights-strip.pdf", width: 80%), placement: none, caption: [
  One run of AdaW on IDTLZ2: before the first update, after the second, and at the end. Above are the weights, with the
  added ones in orange. Below is the population, over the front in grey.
]) <strip>

= Method

== The experiment

We follow the paper's protocol. Its peers are MOEA/D with fixed weights @li2009, and three algorithms that adapt theirs:
A-NSGA-III @jain2014, RVEA @cheng2016 and MOEA/D-AWA @qi2014. Its problems come from the DTLZ family and its variants
@deb2005 @deb2014 @jain2014, from ZDT @zitzler2000 and from an older collection @veldhuizen1999. Those with 2, 3 and 10 objectives have
populations of 100, 105 and 220, and budgets of 25,000, 30,000 and 100,000 evaluations. Every algorithm breeds by simulated binary
crossover @deb1995 and polynomial mutation @deb1996, both with the index 20. No parameter is set for any one problem.

A _cell_ is one algorithm on one problem, and has 30 runs. Each seed is a hash of the two names and the run's number, so none was
picked. A run's score is its inverted generational distance (IGD) @coello2004: the mean distance from a point of a reference front to
the nearest member of the final population. Lower is better. As in the paper, each peer is tested against AdaW by
the rank-sum test @wilcoxon1945 at 0.05.

The paper took its peers from PlatEMO in 2017. Ours follow that platform's earliest public code, of October 2018, but depart from it in a few
ways. They never divide by zero, they settle a tied tournament at random, and MOEA/D-AWA rebuilds its neighbourhoods after it moves weights. The two
forms of MOEA/D also share AdaW's rounding and its rule for ties (@readings). With ten objectives A-NSGA-III can never add a weight,
because each one that it proposes has a negative component. There it is plain NSGA-III @deb2014.

== What the paper leaves open <open>

#let matched(..choices) = choices.pos().map(choice => replication.calibrated.at(choice)).flatten().join(", ")
#let free = where(adaws, calibrated: false)

The text is enough to write an AdaW, but not to obtain its numbers. @readings lists what we had to settle, and two of its rows matter
most. The first is the schedule. Taken to the letter, the pseudocode updates the weights only once, so we follow the prose. The second is ties.
A weight on the edge of the simplex has a component near zero, and by @g that one objective then decides $g$. All children that reach its best value
tie, however poor they are otherwise. The paper breaks such ties by the sum of the objectives when it adds weights, and we do so in replacement too.

The paper also omits its reference fronts, and sources differ on two of its problems. *We tried alternatives with the published table in view, and
kept those that matched it.* This is calibration, and agreement on a problem that served for it is no independent evidence. Only #word(free.len()) of the
problems decided no choice, and we report them apart.

#figure(
  ruled(columns: (auto, 1fr, auto), (
    ([Point], [Our reading], [Matched on]),
    ([Scaling], [$g$ uses raw objectives, and distances use normalised ones], []),
    ([Schedule], [Every $ceil(0.05 G)$ of the $G$ generations, before $0.9 G$], []),
    ([Ties in $g$], [The smaller sum of objectives wins, also in replacement], matched("A tie in replacement goes to the smaller sum")),
    ([Reference point], [$10^(-4)$ below the best values in AdaW, as stated; at them in the peers], matched("Only AdaW's reference point lies below the best values")),
    ([Zero in a weight], [$10^(-6)$], []),
    ([Replacement], [The stated 1% of $N$ is rounded down, and parents are tried first], matched("In a population of 105, a child replaces one solution")),
    ([Crossover], [It ignores the bounds, and children are clipped], matched("Crossover ignores the bounds")),
    ([Archive], [No equal objective vectors; $r$ is fixed during a trim], []),
    ([Addition], [Candidates come in turn, and see those added before], []),
    ([Problems], [SCH1 has the range $[-100, 100]$, and FON two variables], matched("The range of SCH1's variable", "FON's formula")),
    ([Reference fronts], [The image of an even grid of about 10,000 optimal designs], matched("The rule for reference fronts with two and three objectives")),
    ([], [With ten objectives, the best match of several constructions], matched("The reference fronts with ten objectives")),
    ([A-NSGA-III], [A negative intercept is discarded], matched("A-NSGA-III discards a negative intercept")),
  )),
  caption: [Our readings of the paper, and the problems whose published values decided them. A blank means that no single problem decided it.],
) <readings>

== A test of sameness

To find no significant difference from a published mean would prove little, since any noisy cell passes that way. We ask instead for evidence that the
ratio of the true means lies between 0.9 and 1.1. That takes two one-sided tests @schuirmann1987 at 0.05, for which Welch's form @welch1947 needs only the
published mean and standard deviation. The ratios that neither test rejects form a 90% interval. A cell is _equivalent_ if its interval lies within the
band, _outside_ if it misses the band, and otherwise _unclear_. We chose this test and its margin after the runs were made.

= Does it replicate?

== The numbers

#figure(image("/figures/replication.pdf"), caption: [
  Our mean IGD over the published one, for all 85 cells. The shaded band is ±10%. A ratio beyond the scale is written out. The
  problems in the lower group served to settle details that the paper omits (@readings).
]) <ratios>

For the most part, it does (@ratios). *AdaW is equivalent on #count(adaws, outcome: "equivalent") of the 17 problems*, and unclear on the
other #word(count(adaws, outcome: "unclear")). Of the peers' 68 cells, #count(peers, outcome: "equivalent") are equivalent and
#word(count(peers, outcome: "outside")) outside. The rest are unclear, mostly because their runs vary widely. Equivalent does not mean identical: in
#count(cells, apart: true) of all 85 cells, the two means are more than two standard errors apart.

How much of this is calibration? AdaW is equivalent on all #word(count(free, outcome: "equivalent")) problems that decided no choice, though they share
the choices made on the others. A harder test is to use readings that we did not choose. PlatEMO has an AdaW of its own, which settles
the reference point, ties and the archive otherwise. With those readings in our code, and our problems and fronts, AdaW is still equivalent on
#count(replication.platemo, outcome: "equivalent") problems. DTLZ2-10 then lies outside the band, at #fixed(the(replication.platemo, problem: "DTLZ2-10").ratio), and our two unclear cells stay unclear.

== The conclusions

#let agreeing = peers.filter(cell => cell.verdict == cell.published_verdict)
#let usual = the(scores.survival, score: "IGD", alpha: 0.05)

Our table tells the same story as the published one (@igd). AdaW beats a peer in #usual.wins of the 68 tests, and loses #word(usual.losses). The verdict
is the published one in #agreeing.len() of them. Only one is reversed: on DTLZ2-10, our A-NSGA-III beats AdaW. The best mean changes hands only on SDTLZ1, and even
there the test has AdaW beat A-NSGA-III, as published. @inverted shows a lead with ten objectives. The peers cover a part of the front or stay far from it, and AdaW spreads over it.

The paper also makes claims about the shapes of the sets, and judges them by eye. We turned #claims.len() of its claims into tests, with measures and limits of our own
(@claims). *None fails, and #count(claims, outcome: "holds") hold*, among them every claim that AdaW leads.

Does the conclusion depend on IGD? That score lets the widest objective outweigh the others, and can punish a solution for being better than a reference point.
So we repeated the tests with IGD+ @ishibuchi2015, which counts only the objectives in which a solution is worse, and with the hypervolume @zitzler1999. We also
_normalised_ both distances, by scaling each objective to the front's range. AdaW has the best mean rank by all five scores, and its totals hardly change (@survival).
Some single verdicts do turn. By both forms of IGD+, A-NSGA-III beats AdaW on the irregular fronts of ZDT3 and VNT2, and all four peers beat it on DTLZ2-10. By normalised IGD, A-NSGA-III wins on SDTLZ1.

#let record(score, alpha) = {
  let row = the(scores.survival, score: score, alpha: alpha)
  [#row.wins / #row.ties / #row.losses]
}
#let names = ("IGD", "Normalised IGD", "IGD+", "Normalised IGD+", "Hypervolume")
#figure(
  ruled((
    ([], [IGD], [Normalised IGD], [IGD+, not normalised], [Normalised IGD+], [Hypervolume]),
    ([At the level 0.05], ..names.map(name => record(name, 0.05))),
    ([At the level 0.01], ..names.map(name => record(name, 0.01))),
    ([Mean rank of five], ..names.map(name => fixed(the(scores.survival, score: name, alpha: 0.05).at("mean rank")))),
  )),
  placement: none,
  caption: [AdaW's wins, ties and losses against its four peers, by other scores. The hypervolume leaves out the three problems with ten objectives.],
) <survival>

#figure(image("/figures/ten-objectives.pdf"), caption: [
  The median runs on IDTLZ1-10, an inverted front with ten objectives. Each blue line is a solution, and the grey ones are the front.
  These are fixed weights, the best of the peers, and AdaW.
]) <inverted>

== The cells that miss

#let ours(problem) = the(adaws, problem: problem).ratio
#let again = replication.luck.at("adaw-other-seeds")
#let raised = replication.luck.at("adaw-higher-floor")
#let rescored = replication.rescored.values()
#let outside = where(peers, outcome: "outside")

On SDTLZ1, a few poor runs lift AdaW's mean to #fixed(ours("SDTLZ1")) times the published one. That is not down to our seeds. With others, #word(again.slow) of #again.runs runs
score over 1.5 times the published mean. If the number that stands for zero in a weight is raised to $10^(-3)$, only #word(raised.slow) of #raised.runs does. But that was the best of
20 variants that we tried on this very cell, so we keep our default.

On IDTLZ1-10 the ratio is #fixed(ours("IDTLZ1-10")), and we cannot explain it. Other points on the same front give #fixed(calc.min(..rescored)) to
#fixed(calc.max(..rescored)). We also tried 57 reference sets and 27 variants of the algorithm on this cell, and adopted none to close the gap. Those trials, like the 20 above, are not stored.

In #word(outside.filter(cell => cell.ratio < 1).len()) of the #word(outside.len()) cells that lie outside, our peer does better than the published one. Oddities of the old PlatEMO may be the cause.
Its ZDT3 is harder than the usual one, and its tied tournaments go to the earlier solution. Putting them back makes five of these cells unclear, but none equivalent. A-NSGA-III on SCH1 stays outside.

= Which parts matter?

#let cost(change) = parts.costs.at(change)
#let on-sphere(change) = the(parts.removed, change: change, problem: "DTLZ2-10").ratio
#let zeros(change) = fixed(parts.edges.at(change).at("objectives below 0.05"), decimals: 1)

The paper tries its parts only together. We removed one at a time, or put chance in its place, and made 30 runs on each of the 17 problems (@parts).

#figure(image("/figures/sensitivity/parts.pdf"), placement: none, caption: [
  The median IGD of AdaW with one change, over that of AdaW. Bold numbers differ significantly by the rank-sum test, after Holm's correction
  @holm1979 over the whole figure.
]) <parts>

*Most of the gain comes from aiming new weights at the gaps.* If they point anywhere, the IGD on the median problem is #fixed(random-weights.median, decimals: 1) times as high.
That is not far from MOEA/D's #fixed(cost("MOEA/D").median, decimals: 1). (The first row of @parts is worse still, since AdaW's reference point suits fixed weights less.) Deleting at
random costs #percent(cost("Weights are deleted at random").median) on the median problem. Trimming the archive at random costs
#percent(cost("The archive is trimmed at random").median), and dropping the test for being undeveloped #percent(cost("No test for being undeveloped").median).
@damage shows the two kinds of damage. Without well-aimed weights the arms of the front stay almost bare, and without the other parts the set has clumps and holes.

#figure(image("/figures/sensitivity/sets.pdf", width: 92%), caption: [
  What the damage looks like: the median run of AdaW and of five broken variants on CDTLZ2, over the front in grey.
]) <damage>

The test for being promising matters on one problem, DTLZ2-10, where dropping it costs #percent(on-sphere("No test for being promising")). The takeover that follows it makes no significant
difference anywhere, and neither does deleting shared weights first.

DTLZ2-10 also holds a warning: there, trimming the archive at random is _better_ than @crowding, by #percent(on-sphere("The archive is trimmed at random")). AdaW's solutions drift to the
edges of this front. In its median run a solution has #zeros("AdaW") of its ten objectives near zero, and with a random trim #zeros("The archive is trimmed at random"). With many objectives,
to be far from the rest is no longer to be well placed.

We flipped our readings too, in a smaller study of 15 runs on seven problems that AdaW wins. Only the two of @open cost more than 10% there. A single update makes the IGD up to
#fixed(parts.readings.at("Only one update").highest, decimals: 1) times as high, and without the rule for ties it rises by up to #percent(parts.readings.at("A tie never replaces a solution").highest).
Readings can interact, though. PlatEMO's AdaW has no sum in its rule for ties and no offset in $z$, and a tie there always replaces. It does about as well as ours with two and three objectives.

= Does it hold today?

== Against later rivals

We compared AdaW with RVEA-iGNG @liu2022 and AR-MOEA @tian2018, which also adapt their reference vectors. Both are our implementations of PlatEMO's versions, with its
parameters, and no algorithm was tuned. They depart from PlatEMO's in small ways: a generation has exactly $N$ children, a constant objective is guarded against, and we mended an
inconsistent scale in RVEA-iGNG's archive. The same studies also ran a variant of AdaW that we had tuned on related problems. It is no part of the replication, so we leave it to the compendium.

The #behind.of problems are from the suites MaF @cheng2017, WFG @huband2006 and Minus-DTLZ @ishibuchi2017. We leave out WFG3, whose usual reference set is not its whole front @ishibuchi2016.
With 3, 5 and 10 objectives the budgets are 30,000, 50,000 and 100,000 evaluations, and a longer run gives three objectives 100,000 too. A cell has 15 or 20 runs. The scores are normalised IGD+, and the
hypervolume up to 1.1 on the same scale, which we estimate with ten objectives. Each protocol was fixed before its runs, but we added the longer run and the ten objectives after seeing the others.

To compare across problems, we take the logarithm of each problem's ratio of mean scores, and apply the signed-rank test @wilcoxon1945. Its estimate, by Hodges and Lehmann @hodges1963, we call the
_typical ratio_, and give with a 95% interval. We chose this test after seeing these results.

#figure(image("/figures/modern/ratios.pdf"), caption: [
  AdaW against two later rivals on #behind.of problems: the typical ratio of their mean scores, with its 95% interval. The intervals are not corrected, and Holm's correction is over all 16 tests.
]) <later>

With three objectives, AdaW keeps up (@later). With five it begins to fall behind RVEA-iGNG, and *with ten its normalised IGD+ is typically #fixed(behind.ratio) times that rival's* (#span(behind)).
The hypervolume agrees. No difference from AR-MOEA survives the correction, though the intervals are wide. MOEA/D, NSGA-II @deb2002 and RVEA with regeneration @cheng2016 ran with three and five objectives, and AdaW
beats them all by normalised IGD+.

The loss with ten objectives is steady, but mostly small. RVEA-iGNG is significantly better on #today.verdicts.better of the #behind.of problems, yet the median ratio is only #fixed(today.sizes.median). On MaF3, WFG2 and
MaF9 it is over four. The loss also depends on what is asked for. By plain normalised IGD, in the repeat described below, the typical ratio is #fixed(gain("Normalised IGD", "AdaW over RVEA-iGNG").ratio)
(#span(gain("Normalised IGD", "AdaW over RVEA-iGNG"))). And on Minus-DTLZ2, AdaW's median run has #fixed(today.volumes.at("1.1")) of the rival's hypervolume, but #fixed(today.volumes.at("2.0")) times it once the
bound moves from 1.1 to 2.

== Why it falls behind

#let plus(pair) = gain("Normalised IGD+", pair)
#let closed = plus("Shifted over RVEA-iGNG")
#let volume = gain("Estimated hypervolume", "Shifted over RVEA-iGNG")

With ten objectives hardly any solution dominates another, so @crowding alone decides what the archive keeps. A solution that lags behind the front is far from the rest, and so is not crowded. It stays, counts
as undeveloped, and earns a weight.

If that is the cause, a measure of crowding that sees the lag should close the gap. The _shifted distance_ @li2014 is one: from $p$ to $q$ it is $norm(max(q - p, 0))$, so only what $p$ does better sets it apart.
We made a variant that trims by removing the solution with the smallest shifted distance to any other, both in the archive and in the deletion. A second variant does so in the archive alone. The idea came from trials on these
same problems, but it has no parameter, and we fixed the protocol before the stored runs. They have new seeds, with 15 runs a cell.

#figure(image("/figures/modern/shifted.pdf", width: 92%), caption: [
  Ten objectives, with AdaW's own measure of crowding and with the shifted distance. (a) The change helps on most problems, and most where AdaW was far behind. (b) On WFG7, whose normalised front is a sphere, it
  brings the solutions nearer to the front.
]) <shifted>

*The shifted distance closes most of the gap* (@shifted). With the new seeds, AdaW's normalised IGD+ is #fixed(plus("AdaW over RVEA-iGNG").ratio) times RVEA-iGNG's, and the variant's #fixed(closed.ratio) times (#span(closed)).
IGD+ is built on the same one-sided difference as the shifted distance, and so favours it. But the hypervolume agrees, with a ratio to the rival of #fixed(volume.ratio) (#span(volume)).
By normalised IGD+ the archive alone gives most of the gain, but by the hypervolume less than half (@trade). By plain normalised IGD the full variant gains nothing.

#let ratio(row) = [#fixed(row.ratio) (#span(row))]
#let both(rows, score) = ("Shifted archive only over AdaW", "Shifted over AdaW").map(pair => ratio(the(rows, score: score, pair: pair)))
#figure(
  ruled((
    ([Problems], [Score], [Archive alone], [Archive and deletion]),
    ([#behind.of with ten objectives], [Normalised IGD+], ..both(today.gains, "Normalised IGD+")),
    ([], [Normalised IGD], ..both(today.gains, "Normalised IGD")),
    ([], [Hypervolume (higher is better)], ..both(today.gains, "Estimated hypervolume")),
    ([The paper's 17], [Normalised IGD+], ..both(today.prices, "Normalised IGD+")),
    ([], [IGD], ..both(today.prices, "IGD")),
  )),
  placement: none,
  caption: [The score with the shifted distance over AdaW's own: the typical ratio, with its 95% interval.],
) <trade>

On WFG4 to WFG9 we can measure the lag itself, since their fronts are spheres. The change shortens it on all six. On WFG7, the median solution of the median run moves from #fixed(today.lag.WFG7.AdaW, decimals: 3) behind the front
to #fixed(today.lag.WFG7.Shifted, decimals: 3). Yet the rival keeps its lead on these six, so crowding is not the whole explanation.

== The price

#let dearer = today.dearer.map(row => row.shifted)

*The variant is not a better algorithm: it trades the front's edges for convergence.* A solution at the edge of a front is only a little better than its neighbours, so the shifted distance takes it for crowded (@price). On the paper's 17 problems, the
variant's IGD is typically #fixed(price("Shifted over AdaW").ratio) times AdaW's (#span(price("Shifted over AdaW"))). It is over a quarter worse on #dearer.filter(ratio => ratio > 1.25).len() of them.
Normalised IGD+ forgives bare edges more, and finds no significant cost (@trade). The change to the archive alone is gentler, but on FON it too has #fixed(the(today.dearer, problem: "FON").shifted-archive, decimals: 1) times the IGD.

#figure(image("/figures/modern/price.pdf", width: 92%), placement: none, caption: [
  The price of the shifted distance: median runs on CDTLZ2. The variant loses the tips of the front.
]) <price>

= Limits

Our readings are inferences, and not the authors' word. Even the problems that decided none of them were no blind test, since the published table was in view throughout. Every rival is our implementation. We checked the two
later ones only with three objectives, on four problems, against five runs of a separate NumPy version. That version is no third party's, and was itself compared with PlatEMO on one problem. With ten objectives we have no such check, and one of AdaW's own three cells is unclear.

All problems are synthetic and unconstrained. Several are close relatives, so a test across them overstates the evidence. The experiment on crowding used the problems that suggested it, and awaits a trial on others.

= Conclusion

AdaW replicates. Its published scores can be recovered, and its lead over the paper's peers on irregular fronts largely survives other scores and a stricter test. The text alone does not fix the numbers, though. An implementer
should take the schedule from the prose, decide with care what a tie in replacement does, and expect the reference fronts to matter.

What makes AdaW work is a simple idea: aim new weights at the places that the archive has found and the population lacks. What limits it is its notion of a good place, which is any place far from the rest. With two or
three objectives that gives an even spread, and AdaW remains a strong baseline. With ten it also keeps solutions that lag. A study of many objectives that cares about convergence should not take AdaW for the best of its kind.

= How to reproduce

This article is part of a compendium, _adaw_ 2.0.0, which has no DOI yet. It holds the code, the stored runs, and the notebooks that turn them into every figure and result here. Notebooks 4 and 5 lie behind Section 4, notebook 6 behind Section 5, and notebook 7 behind Section 6. In a
clone, `make reproduce` redraws everything from the stored runs, and `make verify` checks those and repeats a sample. `adaw reproduce --fresh` computes the paper's runs anew in a few minutes, and with #box[`--all`] every other study, in hours. A seed gives the same
run on one platform, but another may round otherwise. The licence is MIT.

#{
  set text(8.5pt)
  set par(spacing: 0.65em, leading: 0.5em)
  bibliography("article.bib", title: "References", style: "ieee")
}

#set heading(numbering: "A", supplement: [Appendix])
#counter(heading).update(0)
#set figure(placement: none)

= The full table

#let entry(mean, sd, is-best, has-dagger) = {
  let words = [#digits(mean, 4) (#digits(sd, 2))#if has-dagger [†]]
  if is-best { strong(words) } else { words }
}
#let pair-of-rows(problem) = {
  let row = where(cells, problem: problem)
  let published = row.map(c => entry(c.published_mean, c.published_sd, c.published_best, c.published_dagger))
  let shades = (equivalent: none, unclear: luma(228), outside: rgb("fbd9bd"))
  let ours = row.map(c => table.cell(fill: shades.at(c.outcome), entry(c.mean, c.sd, c.best, c.dagger)))
  ((problem, [published], ..published), ([], [ours], ..ours, table.hline(stroke: 0.2pt + gray)))
}
#figure(
  ruled(size: 8.2pt, inset: (x: 3pt, y: 3.2pt), (
    ([Problem], [], ..where(cells, problem: "DTLZ1").map(cell => cell.label)),
    ..adaws.map(cell => pair-of-rows(cell.problem)).join(),
  )),
  caption: [
    Mean IGD over 30 runs, with its standard deviation. Bold is the best of a row, and † differs significantly from AdaW in that row. Our cells are grey if they are unclear, and orange if they lie
    outside the band. The suffix 10 marks ten objectives; SCH1, SCH2, FON and ZDT3 have two, and the others three.
  ],
) <igd>

= The claims <claims>

These are the claims of the paper's Section 4 in our words, each with its subsection. A claim becomes one or more comparisons of a measure, such as IGD, the largest gap or the unevenness of the spacing. A comparison holds if the rank-sum
test finds a difference in the claimed direction, fails if it finds one in the other, and is otherwise unclear; against a fixed number we use the sign test. A claim gets its worst outcome. For _well_ we allow an IGD up to 1.25 times any other's,
and for _alike_ 1.1 times. We chose the measures and these limits with the runs in view, and notebook 5 shows each.

#figure(
  ruled(align: (left, left, right, left), (
    ([In], [Claim], [Comparisons], [Outcome]),
    ..claims.map(row => (row.claim.slice(0, 3), row.claim.slice(4), [#row.comparisons], row.outcome)),
  )),
  caption: [The paper's claims, tested on our runs.],
)

Two of the unclear claims group MOEA/D-AWA with the algorithms whose weights are fixed, and we cannot tell it from AdaW there. On SDTLZ1, RVEA's runs are too scattered to decide, and on DTLZ2-10 one ratio lies right at the limit that we set.
