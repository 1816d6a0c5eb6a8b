"""The learners under the real adaptive package's runners."""

import asyncio
import pickle
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter

import adaptive
import annr.adaptive
import holoviews
import numpy as np
import pytest
from scipy.spatial import ConvexHull

pytestmark = pytest.mark.slow

BOUNDS = {"Learner1D": (-1, 1), "Learner2D": [(-1, 1)] * 2, "LearnerND": [(-1, 1)] * 3}


def bump(x, width=0.5):
    assert isinstance(x, (float, tuple))
    return float(np.exp(-np.sum(np.square(x)) / width))


@pytest.fixture(params=BOUNDS)
def learner(request):
    return getattr(annr.adaptive, request.param)(bump, bounds=BOUNDS[request.param], seed=0)


def counterpart(learner):
    return getattr(adaptive, type(learner).__name__)(bump, learner.bounds)


def test_a_loss_goal_gives_that_accuracy(learner):
    assert learner.loss() == np.inf
    adaptive.runner.simple(learner, loss_goal=0.02)
    X = learner.model.domain.sample(500, seed=0)
    assert np.abs(learner.model(X) - [bump(tuple(x)) for x in X]).mean() < 0.02
    assert 50 <= learner.npoints == len(learner.model.points) < 2000


def test_blocking_runner(learner):
    with ThreadPoolExecutor(3) as pool:
        runner = adaptive.BlockingRunner(learner, npoints_goal=60, executor=pool, log=True)
    assert 60 <= learner.npoints <= 63
    assert learner.data == {x: bump(x) for x in learner.data}
    assert not learner.pending_points
    assert not len(learner.model.pending)
    replayed = learner.new()
    adaptive.runner.replay_log(replayed, runner.log)
    assert replayed.data == learner.data


def test_runner_with_its_default_processes():
    async def script():
        learner = annr.adaptive.Learner2D(lambda xy: xy[0] * xy[1], bounds=[(-1, 1), (-1, 1)])
        runner = adaptive.Runner(learner, goal=lambda learner: learner.loss() < 0.05, ntasks=2)
        await runner.task
        runner.executor.shutdown()
        return learner

    learner = asyncio.run(script())
    assert learner.npoints >= 20
    assert learner.data[(1.0, -1.0)] == -1


def test_files_pickles_and_frames(learner, tmp_path):
    adaptive.runner.simple(learner, npoints_goal=30)
    learner.save(tmp_path / "ours")
    loaded, from_frame = learner.new(), learner.new()
    loaded.load(tmp_path / "ours")
    from_frame.load_dataframe(learner.to_dataframe())
    for copy in (loaded, from_frame, pickle.loads(pickle.dumps(learner))):
        assert copy.data == learner.data
        adaptive.runner.simple(copy, npoints_goal=35)
        assert len(copy.model.points) == 35


def test_continuing_a_run_that_adaptive_saved(learner, tmp_path):
    original = counterpart(learner)
    adaptive.runner.simple(original, npoints_goal=25)
    original.save(tmp_path / "theirs")
    learner.load(tmp_path / "theirs")
    np.testing.assert_array_equal(learner.to_numpy(), original.to_numpy())
    assert len(learner.model.points) == 25


def test_looking_at_points_does_not_take_them(learner):
    offered, improvements = learner.ask(3, tell_pending=False)
    assert (len(improvements), learner.pending_points) == (3, set())
    learner.tell_pending(offered[0])
    assert learner.ask(2)[0] == offered[1:]
    assert learner.pending_points == set(offered)


def test_balancing_learner_favours_the_harder_function():
    functions = [lambda x: x, lambda x: np.sin(30 * x)]
    learners = [annr.adaptive.Learner1D(f, (-1, 1), seed=0) for f in functions]
    adaptive.runner.simple(adaptive.BalancingLearner(learners), npoints_goal=40)
    assert 40 <= learners[0].npoints < learners[1].npoints


def test_data_saver_and_vector_values():
    inner = annr.adaptive.Learner1D(lambda x: {"y": [x, 2 * x], "note": "kept"}, (0, 1))
    saver = adaptive.DataSaver(inner, arg_picker=itemgetter("y"))
    adaptive.runner.simple(saver, npoints_goal=12)
    assert (saver.extra_data[1.0]["note"], inner.vdim) == ("kept", 2)
    assert inner.model.predict(0.25) == pytest.approx([0.25, 0.5])


def test_a_convex_hull_as_bounds():
    learner = annr.adaptive.LearnerND(bump, ConvexHull([(0, 0), (1, 0), (0, 1)]))
    adaptive.runner.simple(learner, npoints_goal=40)
    assert max(map(sum, learner.data)) <= 1 + 1e-9


def test_adaptives_own_interpolation_sees_the_data():
    learner = annr.adaptive.Learner2D(lambda xy: xy[0] + 2 * xy[1], [(0, 1), (0, 1)])
    adaptive.runner.simple(learner, npoints_goal=20)
    xs, ys, zs = learner.interpolated_on_grid(5)
    np.testing.assert_allclose(zs, xs[:, None] + 2 * ys, atol=1e-9)


def test_a_loss_function_is_ignored_aloud():
    with pytest.warns(UserWarning, match="ignores the loss"):
        annr.adaptive.Learner1D(bump, (0, 1), loss_per_interval=lambda xs, ys: 1.0)


@pytest.mark.parametrize("seed", range(8))
def test_adaptives_views_of_a_cube_work_whatever_the_points(seed):
    learner = annr.adaptive.LearnerND(bump, [(-1, 1)] * 3, seed=seed)
    adaptive.runner.simple(learner, npoints_goal=100)
    np.testing.assert_array_equal(learner.points, learner.model.points)
    np.testing.assert_array_equal(learner.values, learner.model.values)
    assert sum(learner.tri.volumes()) == pytest.approx(8)


@pytest.mark.parametrize("domain", [[(-1, 1)] * 2, [(-1, 1)] * 3, annr.Ball([0, 0], 1)])
def test_adaptives_pictures_show_the_function(domain):
    learner = annr.adaptive.LearnerND(bump, domain, seed=1)
    adaptive.runner.simple(learner, npoints_goal=100)
    holoviews.extension("bokeh")
    image = learner.plot().Image.I if learner.ndim == 2 else learner.plot_slice({2: 0})
    assert image.data[100, 100] == pytest.approx(1, abs=0.25)


def test_loading_into_narrower_bounds_keeps_the_rest_aside(learner, tmp_path):
    adaptive.runner.simple(learner, npoints_goal=60)
    learner.save(tmp_path / "wide")
    narrow = type(learner)(bump, (np.array(learner.bounds) / 2).tolist())
    narrow.load(tmp_path / "wide")
    inside = np.count_nonzero(np.abs(learner.model.points).max(axis=1) <= 0.5)
    assert narrow.data == learner.data
    assert len(narrow.model.points) == inside < 60
    assert narrow.loss() > 1 / inside
    adaptive.runner.simple(narrow, npoints_goal=70)
    assert len(narrow.model.points) == inside + 10


@pytest.mark.parametrize("strategy", ["loss_improvements", "loss"])
@pytest.mark.parametrize("valid_below", [-2, -0.999])
def test_a_child_that_fails_does_not_starve_the_others(strategy, valid_below):
    functions = [lambda x: 1.0 if x[0] < valid_below else np.nan, bump]
    learners = [annr.adaptive.LearnerND(f, [(-1, 1)] * 2, seed=0) for f in functions]
    balanced = adaptive.BalancingLearner(learners, strategy=strategy)
    adaptive.runner.simple(balanced, goal=lambda _: sum(x.npoints for x in learners) >= 200)
    assert learners[0].npoints < 125
