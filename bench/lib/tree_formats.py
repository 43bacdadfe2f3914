"""Loads trees that arrowfit fitted into each peer. It covers splits on thresholds, without missing values."""

import json
from dataclasses import dataclass

import lightgbm
import numpy as np
import onnx
import onnxruntime
import xgboost
from harness import CACHE, THREADS, WIDE_FEATURES

WIDTH = len(WIDE_FEATURES)


@dataclass
class Tree:
    """Nodes breadth first, as XGBoost has them. A leaf has -1 for its feature and its children."""

    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    value: np.ndarray
    cover: np.ndarray


def read_trees(name: str) -> list[Tree]:
    """The leaves of these trees add up to the prediction."""
    forest = json.loads((CACHE / f"{name}.json").read_text())
    assert forest["baseScore"] == 0 and forest["link"] == "identity" and not any(forest["arity"])
    weights = np.array(forest["treeWeights"])
    if forest["combine"] == "mean":
        weights = weights / len(weights)
    feature, threshold, value, cover = (
        np.array(forest[key]) for key in ("feature", "threshold", "prediction", "cover")
    )
    trees = []
    for root, weight in zip(forest["treeStarts"], weights, strict=False):
        order, lefts = [root], []
        for node in order:
            lefts.append(len(order) if feature[node] >= 0 else -1)
            order += [node + 1, forest["right"][node]] if feature[node] >= 0 else []
        left = np.array(lefts)
        right = np.where(left < 0, -1, left + 1)
        trees.append(Tree(feature[order], threshold[order], left, right, weight * value[order], cover[order]))
    return trees


def to_lightgbm(trees: list[Tree]) -> lightgbm.Booster:
    lines = ["tree", "version=v4", "num_class=1", "num_tree_per_iteration=1", "label_index=0"]
    lines += [f"max_feature_idx={WIDTH - 1}", "objective=regression", f"feature_names={' '.join(WIDE_FEATURES)}"]
    lines += [f"feature_infos={' '.join(['none'] * WIDTH)}", ""]
    for index, tree in enumerate(trees):
        splits = tree.feature >= 0
        number = np.where(splits, np.cumsum(splits) - 1, -np.cumsum(~splits))
        fields = {
            "split_feature": tree.feature[splits],
            "threshold": tree.threshold[splits],
            "decision_type": np.zeros(splits.sum(), int),
            "left_child": number[tree.left[splits]],
            "right_child": number[tree.right[splits]],
            "leaf_value": tree.value[~splits],
            "leaf_count": tree.cover[~splits].astype(int),
            "internal_value": tree.value[splits],
            "internal_count": tree.cover[splits].astype(int),
        }
        lines += [f"Tree={index}", f"num_leaves={(~splits).sum()}", "num_cat=0"]
        lines += [f"{key}={' '.join(map(repr, values.tolist()))}" for key, values in fields.items()]
        lines += ["shrinkage=1", "", ""]
    return lightgbm.Booster(model_str="\n".join([*lines, "end of trees", ""]))


def to_xgboost(trees: list[Tree]) -> xgboost.Booster:
    """Fills in the JSON of an empty model with as many trees."""
    blank = xgboost.DMatrix(np.zeros((2, WIDTH)), label=[0, 0])
    model = json.loads(xgboost.train({"base_score": 0}, blank, len(trees)).save_raw("json"))
    for record, tree in zip(model["learner"]["gradient_booster"]["model"]["trees"], trees, strict=True):
        splits, nodes = tree.feature >= 0, len(tree.feature)
        parents = np.full(nodes, 2**31 - 1)
        parents[tree.left[splits]] = parents[tree.right[splits]] = np.flatnonzero(splits)
        # XGBoost sends a value left only if it is below the threshold.
        above = np.nextafter(tree.threshold.astype(np.float32), np.float32(np.inf))
        fields = {
            "split_indices": np.maximum(tree.feature, 0),
            "split_conditions": np.where(splits, above, tree.value),
            "left_children": tree.left,
            "right_children": tree.right,
            "parents": parents,
            "base_weights": tree.value.astype(float),
            "sum_hessian": tree.cover.astype(float),
            "loss_changes": np.zeros(nodes),
            "default_left": np.zeros(nodes, int),
            "split_type": np.zeros(nodes, int),
        }
        record.update({key: values.tolist() for key, values in fields.items()})
        record["tree_param"]["num_nodes"] = str(nodes)
    return xgboost.Booster({"nthread": THREADS}, model_file=bytearray(json.dumps(model), "ascii"))


def to_onnx(trees: list[Tree], threads: int) -> onnxruntime.InferenceSession:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(tree, field) for tree in trees])

    leaves = joined("feature") < 0
    tree_ids = np.repeat(np.arange(len(trees)), [len(tree.feature) for tree in trees])
    node_ids = np.concatenate([np.arange(len(tree.feature)) for tree in trees])
    attributes = {
        "nodes_treeids": tree_ids,
        "nodes_nodeids": node_ids,
        "nodes_modes": np.where(leaves, "LEAF", "BRANCH_LEQ"),
        "nodes_featureids": np.maximum(joined("feature"), 0),
        "nodes_values": joined("threshold").astype(float),
        "nodes_truenodeids": np.maximum(joined("left"), 0),
        "nodes_falsenodeids": np.maximum(joined("right"), 0),
        "target_treeids": tree_ids[leaves],
        "target_nodeids": node_ids[leaves],
        "target_ids": np.zeros(leaves.sum(), int),
        "target_weights": joined("value")[leaves],
    }
    helper, lists = onnx.helper, {key: values.tolist() for key, values in attributes.items()}
    node = helper.make_node("TreeEnsembleRegressor", ["x"], ["y"], domain="ai.onnx.ml", n_targets=1, **lists)
    x = helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, [None, WIDTH])
    y = helper.make_tensor_value_info("y", onnx.TensorProto.FLOAT, [None, 1])
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 3)]
    model = helper.make_model(helper.make_graph([node], "trees", [x], [y]), opset_imports=opsets, ir_version=8)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    return onnxruntime.InferenceSession(model.SerializeToString(), options, providers=["CPUExecutionProvider"])
