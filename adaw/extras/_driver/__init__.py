"""The loop for dear evaluations: named variables, failures, workers, a record and checkpoints.

The ways in are minimize.py, optimizer.py and studies.py; problems.py reads what they are given.

==============  ==================================================================
Folder          Job
==============  ==================================================================
space/          Which designs there are, and which have been tried
run/            `Ledger` issues trials and takes answers; `Run` feeds the search
evaluating/     `Evaluator` takes trials from a ledger to the function and back
checkpoints/    A ledger's journal, and replaying it
results/        The record of evaluations, and `Result`
sheets/         Tables that come in, as a prior or as answers
==============  ==================================================================
"""
