export { nioPython, synapsePython } from "../../../scripts/python.js";
