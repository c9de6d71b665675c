"""Topologies, context trees and the labels that graphs and alignments carry."""
